// What the routes under /console/api answer. Times are Unix milliseconds, and dollars are for display only.

export type Overview = {
  chains: { id: number; name: string; explorerUrl?: string }[]
  /** False where the routes are open to all. */
  needsToken: boolean
}

/** `next` is the `before` of the following page. */
export type Page<Item> = { items: Item[]; next?: number }

/** `amount` is exact, in whole tokens. */
export type Amount = { chainId: number; symbol: string; amount: string }

export type IntentRow = {
  id: string
  project: string
  status: string
  layer: string
  account: string
  recipient: string
  inputs: Amount[]
  outputs: Amount[]
  destinationChainId: number
  valueUsd: number
  createdAt: number
  fillMs?: number
}

export type IntentDetail = IntentRow & {
  failureReason?: string
  awaitingRefund: boolean
  fillDeadline: number
  refundAfter: number
  fees: { kind: string; usd: number; sponsored: boolean }[]
  marginUsd: number
  timeline: { at: number; event: string; chainId?: number; txHash?: string; detail?: string }[]
  transactions: {
    name: string
    chainId: number
    state: string
    txHash?: string
    blockNumber?: number
    gasUsed?: number
    revertReason?: string
  }[]
}

/** Amounts are exact, in whole tokens. */
export type Holding = {
  symbol: string
  balance: string
  reserved: string
  free: string
  valueUsd?: number
  goal?: { min: string; target: string; incoming: string; level: 'low' | 'below target' | 'on target' }
}

export type Inventory = {
  /** A chain that did not answer has no `holdings`. */
  chains: { chainId: number; treasury: string; holdings?: Holding[] }[]
  transfers: { id: string; means: string; status: string; from: Amount; to: Amount; createdAt: number }[]
}

export type PlotRange = 'hour' | 'day' | 'week' | 'month'

export type PlotPoint = {
  at: number
  completed: number
  failed: number
  unfinished: number
  volumeUsd: number
  marginUsd: number
  meanFillMs?: number
  slowestFillMs?: number
}

export type Plots = { stepMs: number; points: PlotPoint[]; total: PlotPoint; catchingUp: boolean }

export type DepositRow = {
  id: string
  project: string
  status: string
  account: string
  received: Amount
  txHash: string
  targetChainId: number
  intentId?: string
  problem?: string
  createdAt: number
}

export type DeliveryRow = {
  id: number
  eventId: number
  endpointId: string
  project: string
  type: string
  status: string
  attempts: number
  lastError?: string
  createdAt: number
  dueAt?: number
}

/** What the swap form needs. Only `belay dev` serves it, and its keys are public. */
export type Playground = {
  apiKey: string
  accounts: readonly { address: `0x${string}`; privateKey: `0x${string}` }[]
  chains: {
    id: number
    name: string
    rpcUrl: string
    wrappedNative: `0x${string}`
    tokens: { symbol: string; address: `0x${string}`; decimals: number }[]
  }[]
}
