import type { Address, Hex } from 'viem'
import type { ChainId } from './chain-id.ts'
import type { NewState } from './gas-schedule.ts'
import type { Evidence } from './intent.ts'
import type { Call } from './order.ts'
import type { Costs } from './outcome.ts'
import type { Authorization } from './request.ts'
import type { Requester } from './requester.ts'

/**
 * What an action is for. A `claim` takes a payer's funds, a `release` or a `refund` closes an escrow, and a `sale` sells
 * inputs that the treasury does not stock. `own` is the operator's own work, such as a refill or a payout.
 */
export type ActionKind =
  'claim' | 'fill' | 'release' | 'refund' | 'sale' | 'deposit-pull' | 'deposit-refund' | 'wallet-call' | 'own'

/** An atomic list of calls for the treasury to make. The sender turns actions into transactions. */
export type NewAction = {
  /** Whose action it is, such as `intent:42`. */
  owner: string
  kind: ActionKind
  /** Unique within the owner, and never parsed. Queuing a name again changes nothing, so a step may be repeated. */
  name: string
  chainId: ChainId
  calls: Call[]
  /** Its cap at Prague's prices. The sender reprices it when it signs, so it outlasts a fork. */
  gas: bigint
  newState?: NewState
  /** Has the treasury refuse a second success. Needed unless the calls cannot succeed twice anyway. */
  once?: boolean
  /** Keeps the action's logs in its outcome. */
  keepLogs?: boolean
  authorizations?: Authorization[]
  /** Unix milliseconds after which the action is dropped if it is not yet signed. */
  expiresAt?: number
  /** Absent from the operator's own work. With `expiresAt`, the action is dropped once its requester is over budget. */
  requester?: Requester
  /** Nothing that the requester controls can make it fail, so no budget holds it and its failure is the operator's. */
  blameless?: boolean
  /** Unix milliseconds. It goes ahead of new work, the earliest first, may spend the reserve, and heeds no budget. */
  dueAt?: number
  /** It opens an escrow, and closing that may take this much gas. */
  closeGas?: bigint
  /**
   * Nobody pays for it even if it succeeds. With `escrow`, nor for opening the escrow that it refunds. With `never`, it
   * has been paid for even if it fails.
   */
  unpaid?: 'itself' | 'escrow' | 'never'
  /**
   * The EntryPoint that repays its gas, and whatever that falls short by is unpaid. It gets a transaction of its own, so
   * that its cost is known exactly.
   */
  repaidBy?: Address
}

export type EventLog = { address: Address; topics: Hex[]; data: Hex; logIndex: number }

export type Outcome = Evidence &
  Costs & {
    txHash: Hex
    ok: boolean
    /** Revert data, when not `ok`. */
    reason: Hex
    blockHash: Hex
    /** Of the whole transaction, which may hold other actions too. */
    gasUsed: bigint
    logs?: EventLog[]
    /** For an action that has `repaidBy`. */
    repaidWei?: bigint
  }

/**
 * queued → sent → mined → final, or queued → dropped. A reorg takes `mined` back to `sent`, and an action whose nonce
 * went to another transaction is queued again. Only `final` and `dropped` never change.
 */
export type ActionState = 'queued' | 'sent' | 'mined' | 'final' | 'dropped'

export type ActionStatus = {
  id: Hex
  kind: ActionKind
  name: string
  chainId: ChainId
  state: ActionState
  revision: number
  outcome: Outcome | undefined
  /** Why the sender dropped it before it expired, as a clause that is fit for a client. */
  dropReason?: string
}

export function closesEscrow({ kind }: { kind: ActionKind }): boolean {
  return kind === 'release' || kind === 'refund'
}

/** The id that `ownerOf` made this owner from, if it did. */
export function idInOwner(ownerOf: (id: string) => string, owner: string): string | undefined {
  const prefix = ownerOf('')
  return owner.startsWith(prefix) ? owner.slice(prefix.length) : undefined
}

/** The evidence of an action that has worked, though a reorg may still undo it. */
export function succeeded(action: ActionStatus | undefined): Outcome | undefined {
  return action?.outcome?.ok ? action.outcome : undefined
}

export function succeededForGood(action: ActionStatus | undefined): boolean {
  return action?.state === 'final' && action.outcome?.ok === true
}

export function failedForGood(action: ActionStatus | undefined): boolean {
  return action?.state === 'dropped' || (action?.state === 'final' && action.outcome?.ok === false)
}

export function isSettled(action: ActionStatus): boolean {
  return action.state === 'final' || action.state === 'dropped'
}

export function evidenceOf({ txHash, blockNumber, timestamp }: Evidence): Evidence {
  return { txHash, blockNumber, timestamp }
}
