import type { Address, Hex } from 'viem'
import type { AccountId, TokenId, TxHash } from './address.ts'
import type { ChainId } from './chain-id.ts'
import type { IntentStatus } from './intent.ts'

// Payloads are in their wire form: chains are CAIP-2, amounts are decimal base units, addresses are lowercase.

type Transfer = { transactionHash: Hex; chain: string; amount: string; sender: Address }
/** Some events call the deposited token `asset` and others `token`. Receivers depend on which. */
export type DepositByAsset = Transfer & { asset: Address }
export type DepositByToken = Transfer & { token: Address }
type Leg = { chain: string; asset: Address; amount: string }
type MinedLeg = Leg & { transactionHash: Hex }
type Swap = { chain: string; tokenIn: Address; tokenOut: Address; amount: string; recipient: Address }
type Failure = { errorCode: string; message?: string }

export type DepositEventData = {
  'deposit-received': DepositByToken & { account: Address }
  'deposit-rejected': Failure & {
    account: Address
    deposit: DepositByToken
    limits?: { minAmount?: string; minAmountUsd?: string; maxAmount?: string }
  }
  'deposit-delayed': {
    account: Address
    deposit: DepositByToken
    reason: string
    errorCode: 'SPONSORSHIP-1'
    limitKey?: 'perIntentUSD' | 'gasPerIntentUSD' | 'bridgeFeePerIntentUSD'
    capUsd?: number
    coverageUsd?: number
  }
  'deposit-refunded': { account: Address; deposit: DepositByAsset; refund: MinedLeg & { recipient: Address } }
  'bridge-started': {
    account: Address
    deposit: DepositByAsset
    source: Leg
    destination: Leg
    settlementLayer: string
    estimatedFillTime?: { seconds: number }
  }
  'bridge-progress': {
    account: Address
    deposit: DepositByAsset
    stage: 'source-confirmed' | 'inflight' | 'delivering'
    estimatedTimeRemainingSeconds: number | null
    estimatedTotalTimeSeconds: number | null
    layerZeroGuid: string
    source: { transactionHash: Hex; chain: string }
    destination: { transactionHash: Hex | null; chain: string }
  }
  'bridge-delayed': {
    account: Address
    deposit: DepositByToken
    reason: string
    estimatedDelayTime?: { seconds: number }
  }
  'bridge-complete': {
    account: Address
    deposit: DepositByAsset
    source: MinedLeg
    destination: MinedLeg & { logIndex?: number }
    settlementLayer?: string
  }
  'bridge-failed': Failure & { account: Address; deposit: DepositByToken; intentId?: string }
  'post-bridge-swap-complete': {
    account: Address
    deposit: DepositByAsset
    swap: Swap & { transactionHash: Hex }
    bridge: Partial<MinedLeg>
  }
  'post-bridge-swap-failed': Failure & {
    account: Address
    deposit: DepositByAsset
    swap: Swap & { bridgeTransactionHash?: Hex }
  }
  error: { error: { message: string }; account?: Address; deposit?: DepositByToken; intentId?: string }
}

type IntentStatusData<Account, Hash> = {
  account: Account
  intentId: string
  status: IntentStatus
  recipient: Account
  settlementLayer: string
  sources: { chain: string; transactionHash: Hash | null; refundTransactionHash: Hash | null }[]
  destination: { chain: string; transactionHash: Hash | null }
  failureReason?: string
}

export type StatusEventData = {
  /** Programs that use the client are compiled against EVM's types. */
  'intent-status': IntentStatusData<Address, Hex>
  'wallet-call-status': {
    account: Address
    callId: string
    chain: string
    /** The code that `wallet_getCallsStatus` gives. */
    status: number
    transactionHash?: Hex
    intentId?: string
    failureReason?: string
  }
}

export type EventData = DepositEventData & StatusEventData
export type EventType = keyof EventData

export const depositEventTypes = [
  'deposit-received',
  'deposit-rejected',
  'deposit-delayed',
  'deposit-refunded',
  'bridge-started',
  'bridge-progress',
  'bridge-delayed',
  'bridge-complete',
  'bridge-failed',
  'post-bridge-swap-complete',
  'post-bridge-swap-failed',
  'error',
] as const satisfies (keyof DepositEventData)[]

export const eventTypes = [...depositEventTypes, 'intent-status', 'wallet-call-status'] as const satisfies EventType[]

export function isDepositEvent(type: EventType): boolean {
  return (depositEventTypes as readonly EventType[]).includes(type)
}

/** A type with its own payload. */
export type TypedData = { [Type in EventType]: { type: Type; data: EventData[Type] } }[EventType]

/** What a receiver gets. */
export type WebhookEvent = TypedData & { version: '1.0'; eventId: string; time: string; test?: true }

/** What an event is about, for endpoints' filters. */
export type Subject = { account?: AccountId; chains?: readonly ChainId[]; tokens?: readonly TokenId[] }

export type NewEvent = (TypedData | { type: 'intent-status'; data: IntentStatusData<AccountId, TxHash> }) &
  Subject & {
    projectId: string
    /** Each endpoint gets the events of one stream, such as `deposit:42`, in the order that they were recorded. */
    stream: string
    depositId?: string
    /** Holds its delivery back, so that a flood of events does not queue up ahead of later ones. */
    delayMs?: number
  }

/** Every list that is present must have a match. Without `types`, an endpoint gets deposit events only. */
export type EventFilter = { types?: EventType[]; accounts?: AccountId[]; chains?: ChainId[]; tokens?: TokenId[] }

export function subscribesTo({ types }: EventFilter, type: EventType): boolean {
  return types ? types.includes(type) : isDepositEvent(type)
}

export function matchesFilter(filter: EventFilter, type: EventType, subject: Subject): boolean {
  const overlaps = <Item>(wanted: Item[] | undefined, present: readonly Item[] = []): boolean =>
    !wanted || present.some((item) => wanted.includes(item))
  return (
    subscribesTo(filter, type) &&
    overlaps(filter.accounts, subject.account && [subject.account]) &&
    overlaps(filter.chains, subject.chains) &&
    overlaps(filter.tokens, subject.tokens)
  )
}

export const deliveryStatuses = ['pending', 'delivered', 'failed'] as const
export type DeliveryStatus = (typeof deliveryStatuses)[number]

export type StoredEvent = { id: number; type: EventType; createdAt: number; test: boolean; json: string }

/** The payload is spliced in as it was stored, so that every attempt carries the same bytes. */
export function bodyOf({ id, type, createdAt, test, json }: StoredEvent): string {
  const time = new Date(createdAt).toISOString()
  return `{"version":"1.0","type":"${type}","eventId":"${id}","time":"${time}",${test ? '"test":true,' : ''}"data":${json}}`
}
