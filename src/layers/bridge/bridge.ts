import type { Address, Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import type { TokenConfig } from '../../config/chain.ts'
import type { EventLog } from '../../domain/action.ts'
import { type ContractVersion, firstVersion } from '../../domain/contract-version.ts'
import type { Evidence, Progress } from '../../domain/intent.ts'
import type { BridgeLayer, Call } from '../../domain/order.ts'
import type { Done } from '../../engine/legs.ts'
import type { BridgeContracts } from '../../protocol/bridge-contracts.ts'
import { deploymentOn } from '../../protocol/deployments.ts'

/** One token on its way from one chain to another. The input is never the native coin. */
export type BridgeLane = { origin: Chain; input: TokenConfig; destination: Chain; output: TokenConfig }

/** What a bridge is asked to price. `amount` is of the token that `exact` names. */
export type BridgeRequest = BridgeLane & {
  contractVersion?: ContractVersion
  exact: 'input' | 'output'
  amount: bigint
  recipient: Address
  /** The recipient is said to be a contract, even if it has no code yet. */
  toContract: boolean
  calls: Call[]
  sweepTokens: Address[]
}

/** The arbiters that would send a transfer. The treasury's own transfers need none, and are priced as if by the first. */
export function arbitersFor({ origin, contractVersion = firstVersion }: BridgeRequest): BridgeContracts {
  return deploymentOn(origin, contractVersion).bridges
}

/** A bridge's price. */
export type BridgeQuote = {
  /** What enters the bridge, and what leaves it. */
  sent: bigint
  received: bigint
  /** Paid beside the tokens, in the origin's coin. */
  nativeFee: bigint
  seconds: number
  /** Set if the bridge would not take this much: the most that it delivers. */
  exceeds?: bigint
  /** The deadline that the bridge asks for, in Unix seconds. */
  fillDeadline?: number
  /** For an order, which goes through the arbiter. */
  layerData(solverFee: bigint): Hex
  /** For the treasury's own funds, which go straight to the bridge. `deadline` is the earliest, in Unix seconds. */
  treasuryCalls(deadline: number): Call[]
}

/** A transfer that the origin chain has taken. */
export type BridgeTransfer = {
  origin: Chain
  destination: Chain
  /** Of the action that sent it. */
  logs: readonly EventLog[]
  /** Of the sending. Without it, no refund is looked for. */
  blockNumber?: number
  /** Whether the sending is beyond any reorg. */
  final: boolean
  /** Unix milliseconds, from before the sending. */
  startedAt: number
}

export type Stage = NonNullable<Progress['bridge']>['stage']

export type BridgeStatus = { reference: string; stage: Stage } & (
  | { state: 'underway' }
  | { state: 'delivered'; delivery: Done }
  /** It can never be delivered. A refund is given only once it is final. */
  | { state: 'expired'; refund: Evidence | undefined }
)

/** Follows transfers. It works from their logs, so that it can finish those of a bridge that was since turned off. */
export type Tracker = {
  /** `earlier` is the delivery as it was last seen. */
  track(transfer: BridgeTransfer, earlier?: Evidence): Promise<BridgeStatus>
  /** False if the config no longer names what it needs on the chain. */
  canRead(chain: Chain): boolean
  /** Whether these logs of one transaction show the transfer's delivery, or its refund. */
  isDelivery(transfer: BridgeTransfer, logs: readonly EventLog[]): boolean
  isRefund(transfer: BridgeTransfer, logs: readonly EventLog[]): boolean
}

export type Trackers = Record<BridgeLayer, Tracker>

/** What the router and the rebalancer need of a bridge. */
export type Bridge = {
  layer: BridgeLayer
  /** The least time from a quote's expiry to its deadline. Nothing is sent in the last half of it. */
  windowSeconds: number
  carries(lane: BridgeLane): boolean
  /** Undefined if the bridge does not deliver in this way. A `BelayError` if it does, but cannot now. */
  price(request: BridgeRequest): Promise<BridgeQuote | undefined>
  /** The most that one transfer can deliver now. */
  limit(lane: BridgeLane): Promise<bigint>
}

/** Unix milliseconds. A transfer sent just before its deadline would only lock the funds until their refund. */
export function lastSendingMs(deadlineSeconds: number, windowSeconds: number): number {
  return (deadlineSeconds - windowSeconds / 2) * 1000
}
