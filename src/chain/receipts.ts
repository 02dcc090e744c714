import { type Hex, type RpcTransactionReceipt, zeroHash } from 'viem'
import type { Chain } from './chain.ts'
import type { BlockId } from './heads.ts'

/** A receipt in a real block. Chains with preconfirmations hand out receipts that have no block yet. */
export async function minedReceipt(chain: Chain, hash: Hex): Promise<RpcTransactionReceipt | undefined> {
  const receipt = await chain.rpc.request('eth_getTransactionReceipt', [hash])
  return receipt?.transactionHash === hash && receipt.blockHash && receipt.blockHash !== zeroHash ? receipt : undefined
}

/** Reads the block anew, for a check that must come after another read. Otherwise `heads.isCanonical` is cheaper. */
export async function isCanonical(chain: Chain, block: BlockId): Promise<boolean> {
  return (await chain.heads.blockAt(block.blockNumber))?.hash === block.blockHash
}

/** Finality is read before the hash, so a reorg between the two reads cannot make an orphan look final. */
export async function isFinalBlock(chain: Chain, block: BlockId): Promise<boolean> {
  const { heads } = chain
  if (heads.isFinalAtOnce) return true
  // Blocks that are mined on demand can come many at once.
  if (heads.isLocal && block.blockNumber > (await heads.finalNumber())) await heads.refresh()
  return block.blockNumber <= (await heads.finalNumber()) && isCanonical(chain, block)
}
