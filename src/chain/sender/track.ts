import { type Hex, type RpcTransactionReceipt, toFunctionSelector } from 'viem'
import type { Outcome } from '../../domain/action.ts'
import type { Inclusion, LiveTransaction } from '../../domain/transaction.ts'
import { recordFinal, recordMined, recordReorged } from '../../store/transactions.ts'
import { treasuryAbi } from '../abi/protocol.ts'
import type { Head } from '../heads.ts'
import { actionRunTopic, outcomesIn } from '../outcomes.ts'
import { isCanonical, minedReceipt } from '../receipts.ts'
import { chainUnavailable } from '../rpc/errors.ts'
import type { Lane } from './attempts.ts'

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

/** A `once` action that was refused as done has not failed: its outcome is that of the run which succeeded. */
async function earlierSuccess(
  { chain }: Lane,
  action: LiveTransaction['actions'][0],
  before: number,
): Promise<Outcome> {
  const { treasury } = chain.contracts
  for (let end = before; ; ) {
    const log = await chain.logs.newest({ address: treasury, topics: [actionRunTopic, action.id] }, 0, end)
    if (!log) throw chainUnavailable(chain.id)
    const runs = await chain.logs.between({ address: treasury, topics: log.topics }, log.blockNumber, log.blockNumber)
    for (const { txHash } of runs) {
      const receipt = await minedReceipt(chain, txHash)
      if (!receipt) throw chainUnavailable(chain.id)
      const outcome = outcomesIn(receipt, treasury, [action]).get(action.id)
      if (outcome?.ok) return outcome
    }
    end = log.blockNumber - 1
  }
}

async function readOutcomes(
  lane: Lane,
  { actions }: LiveTransaction,
  receipt: RpcTransactionReceipt,
): Promise<Map<Hex, Outcome>> {
  const { chain } = lane
  const outcomes = outcomesIn(receipt, chain.contracts.treasury, actions)
  for (const action of actions) {
    // A user's call can revert with the same bytes, so the treasury is asked too.
    if (outcomes.get(action.id)?.reason !== alreadyDone + action.id.slice(2)) continue
    const blockNumber = Math.max(Number(receipt.blockNumber), (await chain.heads.current()).number)
    const read = { address: chain.contracts.treasury, abi: treasuryAbi, blockNumber: BigInt(blockNumber) }
    if (await chain.client.readContract({ ...read, functionName: 'isDone', args: [action.id] }))
      outcomes.set(action.id, await earlierSuccess(lane, action, Number(receipt.blockNumber)))
  }
  return outcomes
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
  const outcomes = await readOutcomes(lane, transaction, receipt)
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
