import type { ChainId } from '../../domain/chain-id.ts'
import type { Chains } from './chain.ts'

/** Goes by the last head seen, so it makes no request. Whoever follows the transaction notices a reorg. */
export function hasConfirmations(chains: Chains, chainId: ChainId, blockNumber: number, wanted: number): boolean {
  return (chains.get(chainId)?.heads.confirmationsOf(blockNumber) ?? 1) >= wanted
}
