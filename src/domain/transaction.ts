import type { Address, Hex } from 'viem'
import type { NewAction } from './action.ts'
import type { Usd } from './money.ts'
import type { Authorization } from './request.ts'

export type GasFees = { maxFeePerGas: bigint; maxPriorityFeePerGas: bigint }
export type TransactionBody = { to: Address; data: Hex; gas: bigint; authorizations: Authorization[] }

/** One signing of a nonce. A `void` attempt is an empty self-transfer, which only uses the nonce up. */
export type Attempt = GasFees & { hash: Hex; raw: Hex; void: boolean; signedAt: number; voided?: Voided }

/**
 * What becomes of the actions of a transaction that nodes refused, once its void stand-in is mined. They are queued
 * again, or the only one has failed with this revert data.
 */
export type Voided = { fate: 'queue' } | { fate: 'fail'; reason: Hex }

export type Inclusion = { txHash: Hex; blockNumber: number; blockHash: Hex }
export type NonceSlot = { chainId: number; sender: Address; nonce: number }

/** Older rows have only `id` and `keepLogs`. */
export type SignedAction = Partial<
  Pick<NewAction, 'gas' | 'requester' | 'blameless' | 'unpaid' | 'repaidBy' | 'expiresAt'>
> & {
  id: Hex
  keepLogs: boolean
  /** The price of the native coin at signing, at which unpaid gas is counted. */
  coinUsd?: Usd
}

/** A nonce that the sender has taken and that is not final yet. */
export type LiveTransaction = NonceSlot & {
  actions: SignedAction[]
  /** Oldest first. Any of them may be the one that is mined. */
  attempts: Attempt[]
  signedAtBlock: number
  inclusion: Inclusion | undefined
  version: number
}
