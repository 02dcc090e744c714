import type { Address, Hex } from 'viem'
import type { Authorization } from './request.ts'

export type GasFees = { maxFeePerGas: bigint; maxPriorityFeePerGas: bigint }
export type TransactionBody = { to: Address; data: Hex; gas: bigint; authorizations: Authorization[] }

/** One signing of a nonce. A `void` attempt is an empty self-transfer, which only uses the nonce up. */
export type Attempt = GasFees & { hash: Hex; raw: Hex; void: boolean; signedAt: number }

export type Inclusion = { txHash: Hex; blockNumber: number; blockHash: Hex }
export type NonceSlot = { chainId: number; sender: Address; nonce: number }

/** A nonce that the sender has taken and that is not final yet. */
export type LiveTransaction = NonceSlot & {
  /** `gas` is the action's cap. Older rows lack it. */
  actions: { id: Hex; keepLogs: boolean; gas?: bigint }[]
  /** Oldest first. Any of them may be the one that is mined. */
  attempts: Attempt[]
  signedAtBlock: number
  inclusion: Inclusion | undefined
  version: number
}
