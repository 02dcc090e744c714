import type { Address, Hex } from 'viem'
import type { Gas } from '../domain/gas-schedule.ts'
import type { BridgeLayer, Call, Order } from '../domain/order.ts'

export type AcrossTerms = {
  spokePool: Address
  handler: Address
  wrappedNative: Address
  solverFee: bigint
  quoteTimestamp: number
  exclusiveRelayer: Address
  exclusivityParameter: number
}

export type OftTerms = { oft: Address; dstEid: number; outputDecimals: number; solverFee: bigint; extraOptions: Hex }

/** A deployment's arbiters, which hand a signed order's input to a bridge. */
export type BridgeContracts = {
  arbiters: Record<BridgeLayer, Address>
  /** Of sending, the bridge's own part included. */
  work: Record<BridgeLayer, Gas & { bytes: number }>
  /** `value` is the bridge's fee in the native coin. */
  send(layer: BridgeLayer, order: Order, signature: Hex, value: bigint): Call
  /** The order that a call sends. */
  orderIn(call: Call): Order | undefined
  /** An order's `layerData`. */
  acrossData(terms: AcrossTerms): Hex
  oftData(terms: OftTerms): Hex
  /** Asks the arbiter for the message that it would send to Across's handler. */
  acrossMessage(order: Order): Promise<Hex>
}
