import type { Address } from 'viem'
import type { TxHash } from './address.ts'
import type { ChainId } from './chain-id.ts'
import type { NewState } from './gas-schedule.ts'
import type { Call } from './order.ts'
import type { Authorization, Signatures } from './request.ts'
import type { Route } from './route.ts'

export const intentStatuses = ['PENDING', 'FILLED', 'COMPLETED', 'FAILED', 'EXPIRED'] as const
export type IntentStatus = (typeof intentStatuses)[number]

/** A final status rests on final blocks and never changes. `FILLED` goes back to `PENDING` if a reorg undoes the fill. */
export function isFinal(status: IntentStatus): boolean {
  return status !== 'PENDING' && status !== 'FILLED'
}

/** A transaction as the chain showed it. `timestamp` is when Belay saw it, in Unix seconds. */
export type Evidence = { txHash: TxHash; blockNumber: number; timestamp: number }

export type OriginProgress = {
  chainId: ChainId
  /** The payer's funds were taken. */
  claim?: Evidence
  /** The solver was paid. */
  release?: Evidence
  /** The payer got the funds back. */
  refund?: Evidence
  /** The funds could not be taken. */
  failed?: boolean
}

/** What the chains have shown of an intent so far. */
export type Progress = {
  status: IntentStatus
  origins: OriginProgress[]
  fill?: Evidence
  failureReason?: string
  /** The delivery will not happen, and the refund has not arrived yet. */
  awaitingRefund?: boolean
  /** A claim or the fill has reverted in a block that is not final yet. Its reservations are free meanwhile. */
  reverted?: boolean
  /** Where a bridge has the transfer, under the bridge's own name for it. */
  bridge?: { reference: string; stage: 'source-confirmed' | 'inflight' | 'delivering' }
}

/**
 * Who moves the inputs: the solver under a Permit2 signature, the payer in a user operation that `calls` submit, or the
 * payer in a transaction that Belay found on chain. A `declined` one is stored only to be refunded.
 */
export type Funding =
  | { by: 'permit'; signatures: Signatures }
  | {
      by: 'payer'
      calls: Call[]
      gas: bigint
      newState?: NewState
      authorizations: Authorization[]
      inOrder?: boolean
      repaidBy?: Address
    }
  | { by: 'transaction'; declined?: true }

export type Intent = {
  id: string
  route: Route
  funding: Funding
  progress: Progress
  /** Unix milliseconds. */
  createdAt: number
  updatedAt: number
  filledAt: number | undefined
  /** Rises with every change, so that a stale writer changes nothing. */
  version: number
}

export function initialProgress(route: Route): Progress {
  return { status: 'PENDING', origins: route.origins.map(({ chainId }) => ({ chainId })) }
}

/** The owner of an intent's actions. */
export function ownerOf(intentId: string): string {
  return `intent:${intentId}`
}
