import { LRUCache } from 'lru-cache'
import { type Hex, parseTransaction, type RpcTransactionReceipt, zeroHash } from 'viem'
import type { Chain } from './chain.ts'
import type { BlockId } from './heads/heads.ts'

/** A receipt in a real block. Chains with preconfirmations hand out receipts that have no block yet. */
export async function minedReceipt(chain: Chain, hash: Hex): Promise<RpcTransactionReceipt | undefined> {
  const receipt = await chain.rpc.request('eth_getTransactionReceipt', [hash])
  return receipt?.transactionHash === hash && receipt.blockHash && receipt.blockHash !== zeroHash ? receipt : undefined
}

/** As text, whose size is known. The books want these once they are final, some minutes later. */
const keptReceipts = new LRUCache<string, string>({ maxSize: 32 * 2 ** 20, sizeCalculation: (text) => text.length })

/** Keeps what the sender has read of its own transaction. A local chain's calls are not worth the memory. */
export function keepReceipt({ heads }: Chain, receipt: RpcTransactionReceipt, raw: Hex): void {
  if (heads.isLocal) return
  const seconds = heads.last?.hash === receipt.blockHash ? heads.last.timestamp : undefined
  keptReceipts.set(receipt.blockHash + receipt.transactionHash, JSON.stringify({ receipt, raw, seconds }))
}

/** Gives it once. The block's hash is part of the key, so a reorg cannot make it stale. */
export function takeReceipt(
  blockHash: Hex,
  txHash: Hex,
): { receipt: RpcTransactionReceipt; input: Hex; seconds?: number } | undefined {
  const text = keptReceipts.get(blockHash + txHash)
  if (!text) return undefined
  keptReceipts.delete(blockHash + txHash)
  const { raw, ...kept } = JSON.parse(text) as { receipt: RpcTransactionReceipt; raw: Hex; seconds?: number }
  return { ...kept, input: parseTransaction(raw).data ?? '0x' }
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
