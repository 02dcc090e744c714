import type { Config } from '../config/schema.ts'
import type { Asset } from '../domain/asset.ts'
import { BelayError } from '../domain/errors.ts'
import {
  applyRate,
  compound,
  type Flow,
  netFlows,
  type Rate,
  rateBetween,
  rateOfBps,
  spreadFrom,
} from '../domain/exchange.ts'
import { amountUp, max, oneUsd, sum, type Usd, valueDown } from '../domain/money.ts'
import { remembered } from '../domain/remembered.ts'
import type { Pools } from '../venues/uniswap-v3/pool-prices.ts'
import type { Market } from './market.ts'
import { dollars, type Payer, pricedTokens, type Rates, ratesOf } from './rates.ts'

/** One chain's feeds and pools. */
export type Venue = { market: Market; pools: Pools }

export type Exchange = Rates & {
  /** The spread, raised to what a pool pays for `sold`. It throws if that is too far above the feeds. */
  checkedSpread(bought: Asset, sold: Asset): Promise<Rate>
}

/** The value that changes asset at the treasury's risk, and what is charged for that. */
export type Trade = { value: Usd; spread: Usd }

export const noTrade: Trade = { value: 0n, spread: 0n }

/**
 * How much more than the feeds' value the pools pay for `sold`, where that is above `harmless`. Only a bid that can be
 * taken for `size` counts. To fake one, somebody has to overpay that much to every arbitrageur who comes.
 */
async function poolPremium({ market, pools }: Venue, pair: [Asset, Asset], size: Usd, harmless: Rate): Promise<Rate> {
  const [to = [], from = []] = pair.map((asset) => pricedTokens(market, asset).map((token) => token.address))
  const premiums = pools.bids(from, to).map(async (bid) => {
    const amount = amountUp(size, market.price(bid.tokenIn))
    const premiumAt = (amountOut: bigint): Rate =>
      rateBetween(valueDown(amount, market.price(bid.tokenIn)), valueDown(amountOut, market.price(bid.tokenOut)))
    return premiumAt(pools.spot(bid, amount)) > harmless ? premiumAt(await pools.proceeds(bid, amount)) : 0n
  })
  return (await Promise.all(premiums)).reduce(max, 0n)
}

export function exchangeOf(config: Config, venues: readonly Venue[], payer: Payer): Exchange {
  const { poolCheckUsd, maxPoolDeviationBps } = config.pricing
  const rates = ratesOf(
    config,
    venues.map(({ market }) => market),
    payer,
  )

  async function check(bought: Asset, sold: Asset): Promise<Rate> {
    const [spread, move] = [rates.spread(bought, sold), rates.move(bought, sold)]
    const limit = compound(rates.gap(bought, sold), rateOfBps(maxPoolDeviationBps))
    const harmless = rateBetween(oneUsd + move, oneUsd + spread)
    const spreads = venues.map(async ({ market, pools }) => {
      const premium = await poolPremium(
        { market: rates.reprice(market), pools },
        [bought, sold],
        poolCheckUsd,
        harmless,
      )
      if (premium <= max(limit, harmless)) return compound(premium, move)
      const message = `The pool price of ${sold} in ${bought} on chain ${market.chain.id} is too far from the feed price.`
      throw new BelayError('no-price', message, { context: { chainId: market.chain.id, reason: 'pool-deviation' } })
    })
    return (await Promise.all(spreads)).reduce(max, spread)
  }

  const paidIn = remembered((bought: Asset) => remembered((sold: Asset) => check(bought, sold)))
  return { ...rates, checkedSpread: async (bought, sold) => (bought === sold ? 0n : paidIn(bought)(sold)) }
}

/** Each asset pays for itself one for one. What is left of `given` is traded for what is left of `taken`. */
export async function tradeOf(exchange: Exchange, taken: readonly Flow[], given: readonly Flow[]): Promise<Trade> {
  const { bought, sold } = netFlows(taken, given)
  // Only a sponsor's dollars can have paid for more than came in.
  if (bought.length === 0)
    return { value: 0n, spread: sum(sold.map(({ asset, value }) => applyRate(value, exchange.spread(dollars, asset)))) }
  const offers = await Promise.all(
    sold.map(({ asset }) =>
      Promise.all(bought.map(async (flow) => ({ flow, rate: await exchange.checkedSpread(flow.asset, asset) }))),
    ),
  )
  return {
    value: sum(sold.map(({ value }) => value)),
    spread: sum(sold.map(({ value }, index) => spreadFrom(offers[index] ?? [], value))),
  }
}

/**
 * An app fee sells the inputs for dollars, so a payer with a project of its own could trade that way. The solver's
 * margin covers the risk on a usual fee, and only the rest is charged.
 */
export function appFeeTrade(rates: Rates, taken: readonly Asset[], fee: Usd, margin: Usd): Trade {
  if (fee === 0n) return noTrade
  const spread = applyRate(fee, taken.map((asset) => rates.spread(asset, dollars)).reduce(max, 0n)) - margin
  return spread > 0n ? { value: fee, spread } : noTrade
}
