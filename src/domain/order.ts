import type { Address, Hex } from 'viem'
import { nativeToken } from './address.ts'
import { sum } from './money.ts'

export type TokenAmount = { token: Address; amount: bigint }
export type Call = { to: Address; value: bigint; data: Hex }
export type Op = { vt: Hex; ops: Call[] }
export type Target = { recipient: Address; tokenOut: TokenAmount[]; targetChain: bigint; fillExpiry: bigint }
export type Mandate = { target: Target; minGas: bigint; originOps: Op; destOps: Op; terms: Hex }

/** What a payer signs for one origin chain. */
export type Order = { payer: Address; nonce: bigint; deadline: bigint; inputs: TokenAmount[]; mandate: Mandate }

/** The part that all orders of one intent share, which is all that the destination needs. */
export type Delivery = { payer: Address; nonce: bigint; target: Target; minGas: bigint; destOps: Op; terms: Hex }

/** What the escrow knows of an open order. */
export type EscrowRecord = {
  payer: Address
  fillId: Hex
  solver: Address
  refundAfter: number
  threshold: number
  attesters: Address[]
  inputs: TokenAmount[]
}

export type EscrowStatus = 'none' | 'open' | 'released' | 'refunded'

/** In the order of the contracts' `Layer` enum. */
export const settlementLayers = ['INVENTORY', 'SAME_CHAIN', 'ACROSS', 'OFT'] as const
export type SettlementLayer = (typeof settlementLayers)[number]
export type BridgeLayer = Exclude<SettlementLayer, 'INVENTORY' | 'SAME_CHAIN'>

/** Belay's own conditions. They travel in `qualifier.encodedVal`, whose hash is signed. */
export type Terms = {
  solver: Address
  layer: SettlementLayer
  refundAfter: number
  threshold: number
  attesters: Address[]
  sweepTokens: Address[]
  layerData: Hex
}

/** `Op.vt`: byte 0 says who runs the calls, and byte 1 names ERC-1271 as the signature mode. */
export const runBy = {
  account: `0x0201${'0'.repeat(60)}`,
  runner: `0x0301${'0'.repeat(60)}`,
} as const satisfies Record<string, Hex>

export function runsAsAccount(op: Op): boolean {
  return op.ops.length > 0 && op.vt.startsWith(runBy.account.slice(0, 4))
}

export function nativeAmountOf(amounts: readonly TokenAmount[]): bigint {
  return sum(amounts.map(({ token, amount }) => (token === nativeToken ? amount : 0n)))
}
