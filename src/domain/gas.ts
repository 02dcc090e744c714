import type { Outcome } from './action.ts'
import type { Gas } from './gas-schedule.ts'
import { max, type Usd, valueUp } from './money.ts'
import type { SignedAction } from './transaction.ts'

/** The gas cap of a release or a refund. */
export function closeGasFor(inputs: number, attesters: number): bigint {
  return BigInt(60_000 + 100_000 * inputs + 10_000 * attesters)
}

/** Each input may go to a new holder. The spare slot is for a token that keeps more than a balance. */
export function closeCapFor(inputs: number, attesters: number): Gas {
  return { gas: closeGasFor(inputs, attesters), newState: { slot: inputs + 1 } }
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
