import { type BridgeLayer, type SettlementLayer, settlementLayers } from './order.ts'

const kinds: Record<SettlementLayer, 'escrow' | 'same-chain' | 'bridge'> = {
  INVENTORY: 'escrow',
  SAME_CHAIN: 'same-chain',
  ACROSS: 'bridge',
  OFT: 'bridge',
}

/** The payment waits in an escrow, and the treasury fills in a transaction of its own. */
export function holdsEscrow(layer: SettlementLayer): boolean {
  return kinds[layer] === 'escrow'
}

/** The payment and the fill are one transaction. */
export function isSameChain(layer: SettlementLayer): boolean {
  return kinds[layer] === 'same-chain'
}

/** The payment goes into a bridge, which delivers without the treasury or its keys. */
export function isBridge(layer: SettlementLayer): layer is BridgeLayer {
  return kinds[layer] === 'bridge'
}

export const escrowLayers = settlementLayers.filter(holdsEscrow)
export const bridgeLayers = settlementLayers.filter(isBridge)
