import type { Address, Hex } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import type { TokenConfig } from '../config/chain.ts'
import type { NewState } from '../domain/gas-schedule.ts'
import { isSameChain } from '../domain/layer.ts'
import type { Usd } from '../domain/money.ts'
import type { SettlementLayer, TokenAmount } from '../domain/order.ts'
import type { LayerFilter } from '../domain/request.ts'
import type { FeeKind, Route, SolverCalls } from '../domain/route.ts'
import type { Origin, QuoteContext, Source } from './context.ts'

export type Input = { source: Source; amount: bigint }

export type OriginDraft = {
  origin: Origin
  arbiter: Address
  inputs: Input[]
  /** The gas limit of the whole claim. */
  gas: bigint
  newState?: NewState
  afterPayment?: SolverCalls
}

/** A layer's offer. `buildRoute` adds what is the same for all layers. */
export type Draft = {
  layer: SettlementLayer
  origins: OriginDraft[]
  outputs: TokenAmount[]
  /** Gas for the destination calls. */
  minGas: bigint
  fillGas: bigint
  fillState?: NewState
  beforeFill?: SolverCalls
  inventory: Route['inventory']
  /** Sponsored or not. */
  fees: Record<FeeKind, Usd>
  marginUsd: Usd
  tradeUsd?: Usd
  fillSeconds: number
  /** The least time from the quote's expiry to the fill deadline that the layer needs. */
  secondsToFill: number
  layerData?: Hex
  /** What the solver takes of an output as it arrives, ahead of the request's calls. */
  deliveryFee?: TokenAmount
  /** Only in an estimate: the layer could not deliver this much now. */
  overCapacity?: boolean
}

export type ChainToken = { chain: Chain; token: TokenConfig }

/** A token to be delivered, and the ERC-20 tokens of which any one might pay for it. */
export type Lane = { destination: Chain; token: TokenConfig; origins: readonly ChainToken[] }

/** How one settlement layer prices requests. */
export type Planner = {
  layers: SettlementLayer[]
  /** Whether it asks a service that may be slow. It is then left out once `pricing.layerTimeoutMs` has passed. */
  remote: boolean
  /** No drafts if the layer does not serve such a request. A `BelayError` if it does, but cannot now. */
  plan(context: QuoteContext, signal?: AbortSignal): Promise<Draft[]>
  /** The most that one intent could deliver now: 0 for a lane that it does not serve, `maxUint256` for no limit. */
  capacity(lane: Lane, signal?: AbortSignal): Promise<bigint>
}

/** A same-chain route crosses no bridge, so no filter applies to it. */
export function allowsLayer(filter: LayerFilter | undefined, layer: SettlementLayer): boolean {
  if (!filter || isSameChain(layer)) return true
  return 'include' in filter ? filter.include.includes(layer) : !filter.exclude.includes(layer)
}
