import type { Chain } from '../chain/evm/chain.ts'
import { assetOf } from '../config/assets.ts'
import type { Config } from '../config/schema.ts'
import type { Asset } from '../domain/asset.ts'
import type { Pools } from '../venues/uniswap-v3/pool-prices.ts'
import type { Spendable } from './access-list.ts'
import type { Wanted } from './check-request.ts'
import type { Destination, Origin } from './context.ts'
import { type Exchange, exchangeOf, type Venue } from './exchange.ts'
import type { Market } from './market.ts'

/** Whether the request could come to a trade. If not, no pool needs to be read. */
export function spansAssets(destination: Chain, wanted: Wanted[], spendable: Spendable[]): boolean {
  const outputs = wanted.map(({ token }) => assetOf(destination.config, token))
  const inputs = spendable.flatMap(({ chain, caps }) => [...caps.keys()].map((token) => assetOf(chain.config, token)))
  return outputs.length > 0 && new Set([...outputs, ...inputs]).size > 1
}

type Shared = { venues: readonly Venue[]; offers: string; exchange: Exchange }

const lastShared = new WeakMap<Market, Shared>()

/** Quotes that shared their reads have the very same markets, so they can share the terms that follow from them. */
function sharedExchange(config: Config, venues: readonly [Venue, ...Venue[]], offers: Asset[]): Exchange {
  const last = lastShared.get(venues[0].market)
  const isSame = ({ market, pools }: Venue, index: number): boolean =>
    market === last?.venues[index]?.market && pools === last.venues[index]?.pools
  if (last?.offers === offers.join() && last.venues.length === venues.length && venues.every(isSame))
    return last.exchange
  // A custom deadline is only for intents without outputs, which trade nothing.
  const exchange = exchangeOf(config, venues, { offers, lifetimeSeconds: config.pricing.quoteTtlSeconds })
  lastShared.set(venues[0].market, {
    venues: venues.map(({ market, pools }) => ({ market, pools })),
    offers: offers.join(),
    exchange,
  })
  return exchange
}

/** Gives the destination and the origins one price for each asset, and returns the terms between assets. */
export function priceAlike(
  config: Config,
  { destination, pools }: { destination: Destination; pools: Pools },
  origins: readonly Origin[],
  venues: readonly Venue[],
): Exchange {
  // A chain where the payer has nothing to spend has no say in the price.
  const funded = origins.filter(({ sources }) => sources.length > 0)
  const paying = venues.filter((venue) => funded.some(({ market }) => market === venue.market))
  const offers = funded.flatMap(({ market, sources }) =>
    sources.map(({ token }) => assetOf(market.chain.config, token)),
  )
  const exchange = sharedExchange(config, [{ market: destination.market, pools }, ...paying], offers)
  for (const end of [destination, ...funded]) end.market = exchange.reprice(end.market)
  return exchange
}
