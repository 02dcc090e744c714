import type { RpcTransactionReceipt } from 'viem'
import type { Inclusion, LiveTransaction } from '../../domain/transaction.ts'
import { recordFinal, recordMined, recordReorged } from '../../store/transactions.ts'
import type { Head } from '../heads.ts'
import { isCanonical, minedReceipt } from '../receipts.ts'
import { outcomesIn } from '../treasury.ts'
import type { Lane } from './attempts.ts'

async function findReceipt({ chain }: Lane, transaction: LiveTransaction): Promise<RpcTransactionReceipt | undefined> {
  for (const attempt of transaction.attempts.toReversed()) {
    const receipt = await minedReceipt(chain, attempt.hash)
    if (receipt) return receipt
  }
  return undefined
}

/** Looks for a receipt under every hash that the nonce was signed with. Says whether it found one. */
export async function trackPending(lane: Lane, transaction: LiveTransaction): Promise<boolean> {
  const { chain, db } = lane
  const receipt = await findReceipt(lane, transaction)
  if (!receipt) return false
  const inclusion: Inclusion = {
    txHash: receipt.transactionHash,
    blockNumber: Number(receipt.blockNumber),
    blockHash: receipt.blockHash,
  }
  const reorgsExpected = chain.config.finalityDepth > 1
  // A node can go on serving the receipt of an orphaned block for a while.
  if (reorgsExpected && !(await isCanonical(chain, inclusion))) return false
  lane.keys.noteMined(transaction.sender, transaction.nonce + 1)
  const outcomes = outcomesIn(receipt, chain.contracts.treasury, transaction.actions)
  if (reorgsExpected) await recordMined(db, transaction, inclusion, outcomes)
  else await recordFinal(db, transaction, outcomes)
  return true
}

/** Compares the blocks of mined transactions with the chain's, and settles or reopens them. */
export async function trackMined(lane: Lane, transactions: readonly LiveTransaction[], head: Head): Promise<void> {
  const { chain, db, log } = lane
  const blocks = new Map<number, Promise<Head | undefined>>()
  const checks = transactions.map(async (transaction) => {
    if (!transaction.inclusion) return
    const { blockNumber, blockHash, txHash } = transaction.inclusion
    if (!blocks.has(blockNumber)) blocks.set(blockNumber, chain.heads.blockAt(blockNumber))
    if ((await blocks.get(blockNumber))?.hash !== blockHash) {
      log.warn({ chainId: chain.id, txHash, blockNumber }, 'A mined transaction has left the chain')
      await recordReorged(db, transaction)
    } else if (head.number - blockNumber + 1 >= chain.config.finalityDepth) await recordFinal(db, transaction)
  })
  await settleAll(checks)
}

/** Like `Promise.all`, but leaves nothing running when it throws. */
export async function settleAll<Result>(work: readonly Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(work)
  return Promise.all(work)
}
