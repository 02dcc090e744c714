import type { Outcome } from './action.ts'
import { max, type Usd, valueUp } from './money.ts'
import type { SignedAction } from './transaction.ts'

/** The gas cap of a release or a refund. */
export function closeGasFor(inputs: number, attesters: number): bigint {
  return BigInt(60_000 + 100_000 * inputs + 10_000 * attesters)
}

/** For an escrow whose opening did not record its own figure. */
export const usualCloseGas = closeGasFor(1, 1)

/** The native coin has 18 decimals on every EVM chain. */
export function coinValue(wei: bigint, coinUsd: Usd): Usd {
  return valueUp(wei, { usd: coinUsd, decimals: 18 })
}

/** A cheap failure costs the payer even less, so it counts as more than it used. */
const leastGasOfFailure = 1_000_000n

export function gasCounted({ ok, gasShare = 0n }: Outcome): bigint {
  return ok ? gasShare : max(gasShare, leastGasOfFailure)
}

/** Revert data proves nothing, as a payer's code can forge it. Only what the payer cannot choose clears them. */
export function isOperatorsFault({ blameless, expiresAt }: SignedAction, outcome: Outcome, ran: boolean): boolean {
  const wasLate = expiresAt !== undefined && outcome.timestamp * 1000 >= expiresAt
  return blameless === true || wasLate || !ran
}
