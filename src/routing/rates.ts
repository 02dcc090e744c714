import type { Address } from 'viem'
import { requireToken } from '../chain/evm/chain.ts'
import { assetOf, deviationBpsOf } from '../config/assets.ts'
import type { TokenConfig } from '../config/chain.ts'
import type { Config } from '../config/schema.ts'
import { type Asset, assetNamed } from '../domain/asset.ts'
import { compound, moveWithin, type Rate, rateBetween, rateOfBps } from '../domain/exchange.ts'
import { bpsDown, divideUp, max, min, oneUsd, type Usd } from '../domain/money.ts'
import { remembered } from '../domain/remembered.ts'
import { type Market, withPrices } from './market.ts'

/** App fees are owed in dollars, and paid in any stablecoin. No token's asset has a name in lower case. */
export const dollars: Asset = 'dollars'

/** What several feeds say of one asset. The true price is between `floor` and `ceiling`. */
type Range = { lowest: Usd; highest: Usd; floor: Usd; ceiling: Usd; stable: boolean }

/** The terms of exchange between assets, by the feeds of the chains that one request involves. */
export type Rates = {
  /**
   * The market with one price for each asset, so that an asset goes one for one. That is its lowest feed if the payer
   * offers it, and otherwise its highest.
   */
  reprice(market: Market): Market
  /** What is added to the value of `sold` when it is paid for in `bought`. */
  spread(bought: Asset, sold: Asset): Rate
  /** The part of the spread that is for the quote's lifetime. */
  move(bought: Asset, sold: Asset): Rate
  /** The part that is for the distance between each asset's price and its least favourable feed. */
  gap(bought: Asset, sold: Asset): Rate
}

/** `lifetimeSeconds` is how long the payer may wait to see the market move before accepting. */
export type Payer = { offers: readonly Asset[]; lifetimeSeconds: number }

export function assetAt({ chain }: Market, token: Address): Asset {
  return assetOf(chain.config, requireToken(chain, token))
}

export function pricedTokens({ chain: { config }, hasPrice }: Market, asset: Asset): TokenConfig[] {
  return config.tokens.filter((token) => assetOf(config, token) === asset && hasPrice(token.address))
}

function rangeAround(usd: Usd, deviationBps: number, stable: boolean): Range {
  // Wide enough whether the deviation is a share of the feed's answer or of the true price.
  const rest = 10_000 - deviationBps
  return {
    lowest: usd,
    highest: usd,
    floor: bpsDown(usd, rest),
    ceiling: divideUp(usd * 10_000n, BigInt(rest)),
    stable,
  }
}

/** A feed that is stale or silent says nothing. Its own token is refused when it is priced. */
function feedRanges(market: Market, asset: Asset): Range[] {
  const { config } = market.chain
  return pricedTokens(market, asset).map((token) =>
    rangeAround(market.feedPrice(token.address).usd, deviationBpsOf(config, token), token.stable),
  )
}

function widest(a: Range, b: Range): Range {
  return {
    lowest: min(a.lowest, b.lowest),
    highest: max(a.highest, b.highest),
    floor: min(a.floor, b.floor),
    ceiling: max(a.ceiling, b.ceiling),
    stable: a.stable && b.stable,
  }
}

function dollarRange({ chains }: Config): Range {
  const payouts = chains.flatMap((chain) =>
    chain.tokens.map((token) => (token.stable ? deviationBpsOf(chain, token) : 0)),
  )
  return rangeAround(oneUsd, Math.max(...payouts), true)
}

export function ratesOf(config: Config, markets: readonly Market[], { offers, lifetimeSeconds }: Payer): Rates {
  const { pairs, priceMoveBps } = config.pricing
  const rangeOf = remembered((asset: Asset) =>
    asset === dollars ? dollarRange(config) : markets.flatMap((market) => feedRanges(market, asset)).reduce(widest),
  )
  const pairBps = (...wanted: Asset[]): number | undefined =>
    pairs.find(({ assets }) => assets.every((name) => wanted.includes(assetNamed(name))))?.spreadBps
  const priceOf = (asset: Asset): Usd => rangeOf(asset)[offers.includes(asset) ? 'lowest' : 'highest']
  const toEnds = (bought: Asset, low: 'lowest' | 'floor', sold: Asset, high: 'highest' | 'ceiling'): Rate =>
    compound(rateBetween(rangeOf(bought)[low], priceOf(bought)), rateBetween(priceOf(sold), rangeOf(sold)[high]))
  const gap = (bought: Asset, sold: Asset): Rate => toEnds(bought, 'lowest', sold, 'highest')
  const move = (bought: Asset, sold: Asset): Rate => {
    if (pairBps(bought, sold) !== undefined) return 0n
    return moveWithin(
      lifetimeSeconds,
      rangeOf(bought).stable && rangeOf(sold).stable ? priceMoveBps / 10 : priceMoveBps,
    )
  }
  return {
    gap,
    move,
    reprice: remembered((market: Market) =>
      withPrices(
        market,
        remembered((token) => ({ ...market.feedPrice(token), usd: priceOf(assetAt(market, token)) })),
      ),
    ),
    spread(bought, sold) {
      if (bought === sold) return 0n
      const fixed = pairBps(bought, sold)
      if (fixed !== undefined) return compound(gap(bought, sold), rateOfBps(fixed))
      return compound(toEnds(bought, 'floor', sold, 'ceiling'), move(bought, sold))
    },
  }
}
