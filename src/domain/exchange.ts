import type { Asset } from './asset.ts'
import { divideUp, max, min, oneUsd, sum, type Usd } from './money.ts'

/** Dollars for each dollar: a hundredth of `oneUsd` is 1%. */
export type Rate = bigint

/** A value in one asset that enters or leaves the treasury. */
export type Flow = { asset: Asset; value: Usd }

export function rateOfBps(bps: number): Rate {
  return (BigInt(Math.ceil(bps * 100)) * oneUsd) / 1_000_000n
}

export function applyRate(value: Usd, rate: Rate): Usd {
  return divideUp(value * rate, oneUsd)
}

/** The rate of adding one and then the other. */
export function compound(first: Rate, second: Rate): Rate {
  return first + second + applyRate(first, second)
}

/** The rate that raises `from` to at least `to`. */
export function rateBetween(from: Usd, to: Usd): Rate {
  return to > from ? divideUp((to - from) * oneUsd, from) : 0n
}

/** Prices wander, so four times as long a wait risks twice as large a move. */
export function moveWithin(seconds: number, bpsInAMinute: number): Rate {
  return rateOfBps(bpsInAMinute * Math.sqrt(seconds / 60))
}

function beyond(flows: readonly Flow[], others: readonly Flow[]): Flow[] {
  const total = (list: readonly Flow[], asset: Asset): Usd =>
    sum(list.map((flow) => (flow.asset === asset ? flow.value : 0n)))
  return [...new Set(flows.map(({ asset }) => asset))]
    .map((asset) => ({ asset, value: total(flows, asset) - total(others, asset) }))
    .filter(({ value }) => value > 0n)
}

/** What is left once each asset has paid for itself: the treasury gains `bought` and loses `sold`. */
export function netFlows(taken: readonly Flow[], given: readonly Flow[]): { bought: Flow[]; sold: Flow[] } {
  return { bought: beyond(taken, given), sold: beyond(given, taken) }
}

/**
 * The spread on one sold value. It is paid for with the offers of the lowest rate first, which are used up. What they
 * do not cover, because a sponsor pays part, takes the highest rate.
 */
export function spreadFrom(offers: readonly { flow: Flow; rate: Rate }[], sold: Usd): Usd {
  const inOrder = offers.toSorted((a, b) => Number(a.rate - b.rate))
  let [missing, spread] = [sold, 0n]
  for (const [index, { flow, rate }] of inOrder.entries()) {
    const part = index === inOrder.length - 1 ? missing : min(missing, (flow.value * oneUsd) / (oneUsd + rate))
    flow.value = max(0n, flow.value - part - applyRate(part, rate))
    spread += applyRate(part, rate)
    missing -= part
  }
  return spread
}
