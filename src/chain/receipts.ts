import { type Hex, type RpcTransactionReceipt, zeroHash } from 'viem'
import type { Chain } from './chain.ts'
import type { Head } from './heads.ts'

/** A receipt in a real block. Chains with preconfirmations hand out receipts that have no block yet. */
export async function minedReceipt(chain: Chain, hash: Hex): Promise<RpcTransactionReceipt | undefined> {
  const receipt = await chain.rpc.request('eth_getTransactionReceipt', [hash])
  return receipt?.transactionHash === hash && receipt.blockHash && receipt.blockHash !== zeroHash ? receipt : undefined
}

type Block = { blockNumber: number; blockHash: Hex }

export async function isCanonical(chain: Chain, block: Block): Promise<boolean> {
  return (await chain.heads.blockAt(block.blockNumber))?.hash === block.blockHash
}

/** The depth is read before the hash, so a reorg between the two reads cannot make an orphan look deep. */
export async function isFinalBlock(chain: Chain, block: Block): Promise<boolean> {
  const { finalityDepth } = chain.config
  if (finalityDepth === 1) return true
  const isDeep = (head: Head): boolean => head.number - block.blockNumber + 1 >= finalityDepth
  return (isDeep(await chain.heads.current()) || isDeep(await chain.heads.refresh())) && isCanonical(chain, block)
}
