import type { Address, Hex } from 'viem'
import type { ContractVersion } from './contract-version.ts'
import type { SettlementLayer } from './order.ts'

export const depositStatuses = [
  'pending',
  'processing',
  'completed',
  'failed',
  'rejected',
  'ignored',
  'expecting_refund',
  'refunded',
  'delayed',
  'reconciliation_required',
] as const
export type DepositStatus = (typeof depositStatuses)[number]

/** Symbols are uppercase. */
export type OutputRule = { match: { chainId?: number; token?: Address; symbol?: string }; outputToken: Address }

export type DepositTarget = {
  recipient: Address
  chainId: number
  token: Address
  rules: OutputRule[]
  rejectUnmapped: boolean
}

/** `salt` is the one in the on-chain registration. Nothing here ever changes: the address depends on all of it. */
export type DepositAccount = {
  address: Address
  projectId: string
  salt: Hex
  target: DepositTarget
  contractVersion: ContractVersion
}

export type ChainSponsorship = {
  gas?: 'all' | 'deployed' | 'none'
  bridging?: 'all' | 'none'
  swap?: 'all' | 'none'
  protocolFee?: 'all' | 'none'
}
export type Bounds = { minAmount?: bigint; maxAmount?: bigint }

/** A project's settings. The outer maps are keyed by chain id and the inner ones by token. */
export type DepositPolicy = {
  sponsorship?: Record<string, ChainSponsorship>
  whitelist?: Record<string, Record<string, Bounds>>
  minDepositUsd?: number
  maxPriceDeviationBps?: number
  appFees?: { feeBps?: number; tokens?: Record<string, Record<string, number>> }
}

export type DepositErrorCode =
  | `BRIDGE-${1 | 2 | 3 | 5 | 6 | 7}`
  | `BALANCE-${1 | 3 | 4}`
  | `TOKEN-${1 | 3}`
  | 'SWAP-1'
  | 'TRANSFER-1'
  | 'INTERNAL-1'
  | 'SPONSORSHIP-1'

export type Problem = { code: DepositErrorCode; message: string }

/** A route that was quoted for a deposit. Times are Unix milliseconds. */
export type DepositQuote = {
  intentId: string
  layer: SettlementLayer
  rank: number
  outcome: 'attempted' | 'succeeded' | 'failed' | 'skipped'
  problem?: Problem
  output: { token: Address; amount: bigint }
  createdAt: number
  completedAt?: number
}

export type DepositDetail = {
  /** What the deposit has left in the account: its amount, less the fee that an expired Across deposit took. */
  remaining: bigint
  quotes: DepositQuote[]
  failures: number
  problem?: Problem
  /** The only layer that a retry asked for. */
  layer?: SettlementLayer
  delayedSince?: number
  /** Since when a closed lane, a budget or a cap has held it up. */
  waitingSince?: number
  /** How many of its intents reverted on chain. A retry through the API does not reset it. */
  reverts?: number
  /** It is due only to find out where its funds went, and is not to be tried again. */
  isTraceOnly?: boolean
  /** It was delivered or refunded in a history that the database lost, and the chains told of it. */
  isTraced?: boolean
  /** How many of the current intent's bridge stages were reported. */
  stagesReported?: number
  delayReported?: boolean
  sourceTxHash?: Hex
  sourceAmount?: bigint
  destinationTxHash?: Hex
  destinationAmount?: bigint
  sponsoredGasUsd?: bigint
  sponsoredBridgeFeeUsd?: bigint
  /** The treasury paid the gas of moving the funds in. */
  gasless?: boolean
  /** The latest refund: its action's name, and the status to go back to if it fails. */
  refund?: { name: string; to: Address; from: DepositStatus; txHash?: Hex; failure?: string }
  /** The id that its refund has on chain, where that was paid under an id that the database lost. */
  refundedAs?: string
}

export type Deposit = {
  id: string
  projectId: string
  account: Address
  recipient: Address
  chainId: number
  /** Names the transfer by its transaction and not its block, so that it is still one deposit when mined again. */
  transferKey: string
  txHash: Hex
  token: Address
  amount: bigint
  sender: Address
  blockNumber: number
  /** Null while the funds are not on chain: before a gasless pull, and after a reorg. */
  blockHash: Hex | null
  /** Held by a gasless deposit, so that a permit is taken once. */
  permitKey: string | null
  targetChainId: number
  targetToken: Address
  status: DepositStatus
  isSpam: boolean
  /** What moves it on: a change of its intent, the outcome of one of its actions, or else the time `dueAt`. */
  awaits: 'intent' | 'pull' | 'refund' | null
  dueAt: number | null
  intentId: string | null
  /** The version of the intent that the deposit has caught up with. */
  intentVersion: number
  /** The block in which the funds left the account for good. */
  spentAtBlock: number | null
  valueMicros: number
  detail: DepositDetail
  createdAt: number
  completedAt: number | null
  version: number
}

/** A transfer to a deposit address. */
export type Arrival = Pick<
  Deposit,
  'account' | 'transferKey' | 'txHash' | 'token' | 'amount' | 'sender' | 'blockNumber' | 'blockHash'
>

/** A transfer out of a deposit address. */
export type Departure = Pick<Deposit, 'account' | 'txHash' | 'token' | 'amount' | 'blockNumber'>

/** The owner of a deposit's actions, and the stream of its events. */
export function depositOwner(id: string): string {
  return `deposit:${id}`
}

const leastId = 10n ** 15n

/**
 * Random, because recovery signatures and refunds on chain name only this id, and another server or a fresh database
 * must not repeat it. It is a safe integer, for clients that parse it.
 */
export function newDepositId(): string {
  const [random = 0n] = crypto.getRandomValues(new BigUint64Array(1))
  return (leastId + (random % (8n * leastId))).toString()
}

/** Its funds lie in the account and nothing is under way, so it may be retried or refunded. */
export function isStuck({ status, blockHash, awaits }: Deposit): boolean {
  return (status === 'failed' || status === 'rejected') && blockHash !== null && awaits === null
}
