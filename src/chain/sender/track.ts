import { type Hex, type RpcTransactionReceipt, toFunctionSelector } from 'viem'
import type { Outcome } from '../../domain/action.ts'
import type { Inclusion, LiveTransaction } from '../../domain/transaction.ts'
import { recordFinal, recordMined, recordReorged } from '../../store/transactions.ts'
import { treasuryAbi } from '../abi/protocol.ts'
import type { Head } from '../heads.ts'
import { outcomesIn } from '../outcomes.ts'
import { isCanonical, minedReceipt } from '../receipts.ts'
import { chainUnavailable } from '../rpc/errors.ts'
import { outcomeOfRun, type Run, runsOf, successOf } from '../runs.ts'
import type { Lane } from './attempts.ts'
import type { Inheritance } from './inheritance.ts'

const alreadyDone = toFunctionSelector('AlreadyDone(bytes32)')

async function findReceipt(lane: Lane, transaction: LiveTransaction): Promise<RpcTransactionReceipt | undefined> {
  const { chain, keys } = lane
  // One call then stands in for one per replacement.
  if (transaction.attempts.length > 2 && (await keys.minedCountOf(transaction.sender)) <= transaction.nonce)
    return undefined
  for (const attempt of transaction.attempts.toReversed()) {
    const receipt = await minedReceipt(chain, attempt.hash)
    if (receipt) return receipt
  }
  return undefined
}

/** An action also fails when its work is done. The run that did it is sought if the treasury or a restore suggests one. */
async function earlierSuccess(
  { chain }: Lane,
  inheritance: Inheritance,
  id: Hex,
  { reason, blockNumber, txHash }: Outcome,
): Promise<Run | undefined> {
  if (reason === alreadyDone + id.slice(2)) {
    // A user's call can revert with the same bytes, so the treasury is asked too.
    const newest = BigInt(Math.max(blockNumber, (await chain.heads.current()).number))
    const read = { address: chain.contracts.treasury, abi: treasuryAbi, blockNumber: newest }
    if (await chain.client.readContract({ ...read, functionName: 'isDone', args: [id] }))
      return successOf(chain, id, blockNumber)
  }
  const from = await inheritance.doubtfulFrom(id)
  if (from === undefined) return undefined
  const runs = await runsOf(chain, [id], from, blockNumber)
  // A reply that lacks the failure itself proves nothing. Without a reason, the action may not have run at all.
  if (reason !== '0x' && !runs.some((run) => run.txHash === txHash)) throw chainUnavailable(chain.id)
  return runs.find((run) => run.ok)
}

async function readOutcomes(
  lane: Lane,
  inheritance: Inheritance,
  { actions }: LiveTransaction,
  receipt: RpcTransactionReceipt,
): Promise<Map<Hex, Outcome>> {
  const outcomes: Map<Hex, Outcome> = outcomesIn(receipt, lane.chain.contracts.treasury, actions)
  for (const { id, keepLogs } of actions) {
    const outcome = outcomes.get(id)
    const success = outcome && !outcome.ok && (await earlierSuccess(lane, inheritance, id, outcome))
    if (success) outcomes.set(id, await outcomeOfRun(lane.chain, success, keepLogs))
  }
  return outcomes
}

/** Looks for a receipt under every hash that the nonce was signed with. Says whether it found one. */
export async function trackPending(
  lane: Lane,
  inheritance: Inheritance,
  transaction: LiveTransaction,
): Promise<boolean> {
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
  const outcomes = await readOutcomes(lane, inheritance, transaction, receipt)
  if (reorgsExpected) await recordMined(db, transaction, inclusion, outcomes)
  else await recordFinal(db, transaction, outcomes)
  return true
}

/** Compares the blocks of mined transactions with the chain's, and settles or reopens them. Says whether it saw all. */
export async function trackMined(lane: Lane, transactions: readonly LiveTransaction[], head: Head): Promise<boolean> {
  const { chain, db, log } = lane
  const blocks = new Map<number, Promise<Head | undefined>>()
  const checks = transactions.map(async (transaction) => {
    if (!transaction.inclusion) return
    const { blockNumber, blockHash, txHash } = transaction.inclusion
    if (!blocks.has(blockNumber)) blocks.set(blockNumber, chain.heads.blockAt(blockNumber))
    const block = await blocks.get(blockNumber)
    // A node that lags has no block there. After a real reorg, another soon takes the height.
    if (!block) return
    if (block.hash !== blockHash) {
      log.warn({ chainId: chain.id, txHash, blockNumber }, 'A mined transaction has left the chain')
      await recordReorged(db, transaction)
    } else if (head.number - blockNumber + 1 >= chain.config.finalityDepth) await recordFinal(db, transaction)
  })
  await settleAll(checks)
  return !(await Promise.all(blocks.values())).includes(undefined)
}

/** Like `Promise.all`, but leaves nothing running when it throws. */
export async function settleAll<Result>(work: readonly Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(work)
  return Promise.all(work)
}
