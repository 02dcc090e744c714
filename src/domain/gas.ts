import type { Outcome } from './action.ts'
import type { Gas } from './gas-schedule.ts'
import { divideUp, max, type Usd, valueUp } from './money.ts'
import type { SignedAction } from './transaction.ts'

/** The cap of closing an escrow with one input and one attester. The reserve of gas is counted in these. */
export const usualClose: Gas = { gas: 170_000n, newState: { slot: 2 } }

/** For an escrow whose opening did not record its own figure. */
export const usualCloseGas = usualClose.gas

/** The native coin has 18 decimals on every EVM chain. */
export function coinValue(wei: bigint, coinUsd: Usd): Usd {
  return valueUp(wei, { usd: coinUsd, decimals: 18 })
}

/** A cheap failure costs the payer even less, so it counts as more than it used. */
const leastGasOfFailure = 1_000_000n

export function gasCounted({ ok, gasShare = 0n }: Outcome): bigint {
  return ok ? gasShare : max(gasShare, leastGasOfFailure)
}

/** The part of a success that its EntryPoint did not repay, if there is one. */
export function shortfallOf(outcome: Outcome): Outcome | undefined {
  const { ok, feeWei = 0n, gasShare = 0n, repaidWei = feeWei } = outcome
  if (!ok || repaidWei >= feeWei) return undefined
  return { ...outcome, feeWei: feeWei - repaidWei, gasShare: divideUp(gasShare * (feeWei - repaidWei), feeWei) }
}

const leastTimeToSendMs = 30_000

/** The deadline that the operator answers for missing. A payer who submits at the last moment chooses to be late. */
export function fairDeadlineOf({
  createdAt,
  expiresAt,
}: {
  createdAt: number
  expiresAt?: number
}): number | undefined {
  return expiresAt !== undefined && expiresAt - createdAt >= leastTimeToSendMs ? expiresAt : undefined
}

/** Revert data proves nothing, as a payer's code can forge it. Only what the payer cannot choose clears them. */
export function isOperatorsFault({ blameless, expiresAt }: SignedAction, outcome: Outcome, ran: boolean): boolean {
  const wasLate = expiresAt !== undefined && outcome.timestamp * 1000 >= expiresAt
  return blameless === true || wasLate || !ran
}
