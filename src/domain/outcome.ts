import { sum } from './money.ts'

/** An action's share of its transaction. Outcomes stored by earlier versions have none. */
export type Costs = {
  /** Of all that the sender paid, a rollup's L1 and operator fees included. */
  feeWei?: bigint
  /** Of the gas used. */
  gasShare?: bigint
}

/** Splits a whole by weight, evenly if there is none. The shares add up to the whole exactly. */
export function sharesOf(whole: bigint, weights: readonly bigint[]): bigint[] {
  const counted = sum(weights) > 0n ? weights : weights.map(() => 1n)
  const total = sum(counted)
  let [weighed, given] = [0n, 0n]
  return counted.map((weight) => {
    weighed += weight
    const share = (whole * weighed) / total - given
    given += share
    return share
  })
}
