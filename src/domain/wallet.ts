import type { Address, Hex } from 'viem'
import type { UserOperation } from 'viem/account-abstraction'
import type { EventLog } from './action.ts'
import type { ContractVersion } from './contract-version.ts'
import type { Price } from './money.ts'
import type { Call } from './order.ts'
import type { Authorization } from './request.ts'
import type { Route } from './route.ts'

export type Operation = UserOperation<'0.7'>

/** `salt` is null for an EOA, which is its own signer. */
export type WalletAccount = {
  id: string
  projectId: string
  address: Address
  signer: Address
  salt: Hex | null
  contractVersion: ContractVersion
}

export type Permission = { kind: string; target: Address; limit: bigint; functions: Hex[] }

/** What an owner signs to admit a key. Times are Unix seconds, and zero in `validUntil` or `maxUses` is no bound. */
export type Session = {
  account: Address
  sessionId: Hex
  key: Address
  validAfter: number
  validUntil: number
  maxUses: number
  permissions: Permission[]
}

/** Null is no limit. Amounts are millionths of a dollar. */
export type PolicyRules = {
  name: string
  active: boolean
  perOperationMicros: number | null
  perSenderMicros: number | null
  totalMicros: number
  chainIds: number[] | null
  contracts: Address[] | null
}

/** `heldMicros` is the most that signed operations can still cost. It counts against the caps. */
export type Policy = PolicyRules & { id: string; projectId: string; spentMicros: number; heldMicros: number }

/** A call's claim on a policy, and the price of the native coin at which it is settled. */
export type Hold = { policyId: string; micros: number; nativePrice: Price }

/** How a session key's signature is wrapped. The grant is needed until the chain knows the session. */
export type KeyUse = { grant?: { session: Session; signature: Hex } }

export type OperationPlan = {
  type: 'user-operation'
  contractVersion: ContractVersion
  hash: Hex
  operation: Operation
  calls: Call[]
  keyUse?: KeyUse
  /** The sender is a Modular Account v2, and not one of ours. */
  modular?: boolean
  /** The sender must also sign an EIP-7702 authorization. */
  needsDelegation: boolean
  /** No block before this one can hold the operation. */
  fromBlock: number
  /** For a swap across chains: the intent that the operation funds. */
  route?: Route
}

/** An operation that a client built, for any account. It has no signature until it is sent. */
export type BundlerPlan = Pick<OperationPlan, 'hash' | 'operation' | 'fromBlock'> & {
  type: 'bundler-operation'
  entryPoint: Address
  authorization?: Authorization
}

export type UndelegationPlan = { type: 'delegation'; nonce: number }

export const callStatuses = {
  pending: 100,
  mined: 110,
  minedReverted: 115,
  crossing: 120,
  confirmed: 200,
  notIncluded: 400,
  refunded: 410,
  reverted: 500,
} as const
export type CallStatus = (typeof callStatuses)[keyof typeof callStatuses]

export function isFinalStatus(status: CallStatus): boolean {
  return status >= callStatuses.confirmed
}

export type Receipt = {
  ok: boolean
  txHash: Hex
  blockHash: Hex
  blockNumber: number
  gasUsed: bigint
  logs: EventLog[]
}

export type Leg = { chainId: number; status: CallStatus; receipt?: Receipt }

export type CallProgress = {
  status: CallStatus
  origin: Leg
  destination?: Leg
  failureReason?: string
  refundTxHash?: Hex
}

/** A prepared operation or undelegation, and what became of it. */
export type WalletCall = {
  id: Hex
  projectId: string
  chainId: number
  sender: Address
  state: 'prepared' | 'pending' | 'done'
  /** Unix milliseconds after which it cannot be sent. */
  expiresAt: number
  plan: OperationPlan | BundlerPlan | UndelegationPlan
  hold: Hold | null
  progress: CallProgress
  version: number
}

export function routeOf({ plan }: Pick<WalletCall, 'plan'>): Route | undefined {
  return plan.type === 'user-operation' ? plan.route : undefined
}
