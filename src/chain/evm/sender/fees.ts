import { bpsUp, max, min } from '../../../domain/money.ts'
import type { GasFees } from '../../../domain/transaction.ts'
import type { GasPrice } from '../gas-price.ts'

/** Nodes want 10% more for a replacement. */
const bumpBps = 1300

/** Twice the base fee outlasts six full blocks in a row. */
export function openingFees({ baseFee, priorityFee }: GasPrice, cap: bigint): GasFees {
  const maxFeePerGas = min(2n * baseFee + priorityFee, cap)
  return { maxFeePerGas, maxPriorityFeePerGas: min(priorityFee, maxFeePerGas) }
}

/** Fees for a replacement, or undefined if the cap leaves no room for one that nodes would take. */
export function bumpedFees(previous: GasFees, price: GasPrice, cap: bigint): GasFees | undefined {
  const raise = (fee: bigint): bigint => fee + max(1n, bpsUp(fee, bumpBps))
  if (raise(previous.maxFeePerGas) > cap) return undefined
  const market = openingFees(price, cap)
  const maxFeePerGas = max(raise(previous.maxFeePerGas), market.maxFeePerGas)
  const tip = max(raise(previous.maxPriorityFeePerGas), market.maxPriorityFeePerGas)
  return { maxFeePerGas, maxPriorityFeePerGas: min(tip, maxFeePerGas) }
}
