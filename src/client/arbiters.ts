import type { Address } from 'viem'
import type { ContractVersion } from '../domain/contract-version.ts'
import type { SettlementLayer } from '../domain/order.ts'

const escrow = '0x5d125ddc34873b9e19d51e50aac530fd96103644'

/** Belay's ownerless contracts, which have these addresses on every chain and for every operator. */
export const knownArbiters: Record<SettlementLayer, Address> = {
  INVENTORY: escrow,
  SAME_CHAIN: escrow,
  ACROSS: '0x44052f8d1f6db9f8ee46a5888ddee8f9cb854b8b',
  OFT: '0xad191f1e637408fe47254b9d1b38906fa026e3d0',
}

const escrowV2 = '0xaabf80aab9393133710ab7f8958aaf5e7b72f259'

/** The same for each version of the contracts. `knownArbiters` are the first. */
export const arbitersByVersion: Record<ContractVersion, Record<SettlementLayer, Address>> = {
  1: knownArbiters,
  2: { ...knownArbiters, INVENTORY: escrowV2, SAME_CHAIN: escrowV2 },
}
