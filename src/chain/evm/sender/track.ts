import type { Hex, RpcTransactionReceipt } from 'viem'
import type { Outcome } from '../../../domain/action.ts'
import type { Inclusion, LiveTransaction } from '../../../domain/transaction.ts'
import { recordFinal, recordMined } from '../../../store/transactions.ts'
import { recheckSchedule } from '../gas/schedule.ts'
import { outcomesIn } from '../outcomes.ts'
import { keepReceipt, minedReceipt } from '../receipts.ts'
import { chainUnavailable } from '../rpc/errors.ts'
import { outcomeOfRun, type Run, runsOf, successOf } from '../runs.ts'
import { askTreasury } from '../treasury.ts'
import type { SenderContext } from './attempts.ts'
import type { Inheritance } from './inheritance.ts'

async function findReceipt(
  context: SenderContext,
  transaction: LiveTransaction,
): Promise<RpcTransactionReceipt | undefined> {
  const { chain, keys } = context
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
  { chain }: SenderContext,
  inheritance: Inheritance,
  id: Hex,
  { reason, blockNumber, txHash }: Outcome,
): Promise<Run | undefined> {
  const { codec } = chain.contracts
  if (reason === codec.alreadyDone(id)) {
    // A user's call can revert with the same bytes, so the treasury is asked too.
    const newest = BigInt(Math.max(blockNumber, (await chain.heads.current()).number))
    if (await askTreasury(chain, codec.isDone(id), newest)) return successOf(chain, id, blockNumber)
  }
  const from = await inheritance.doubtfulFrom(id)
  if (from === undefined) return undefined
  const runs = await runsOf(chain, [id], from, blockNumber)
  // A reply that lacks the failure itself proves nothing. Without a reason, the action may not have run at all.
  if (reason !== '0x' && !runs.some((run) => run.txHash === txHash)) throw chainUnavailable(chain.id)
  return runs.find((run) => run.ok)
}

async function readOutcomes(
  context: SenderContext,
  inheritance: Inheritance,
  { actions }: LiveTransaction,
  receipt: RpcTransactionReceipt,
): Promise<Map<Hex, Outcome>> {
  const outcomes: Map<Hex, Outcome> = outcomesIn(receipt, context.chain.contracts, actions)
  for (const { id, keepLogs } of actions) {
    const outcome = outcomes.get(id)
    const success = outcome && !outcome.ok && (await earlierSuccess(context, inheritance, id, outcome))
    if (success) outcomes.set(id, await outcomeOfRun(context.chain, success, keepLogs))
  }
  // A fork may be why. Closes are tried again, at the prices that this finds.
  if ([...outcomes.values()].some(({ ok }) => !ok)) await recheckSchedule(context.chain, 'action')
  return outcomes
}

/** Looks for a receipt under every hash that the nonce was signed with. Says whether it found one. */
export async function trackPending(
  context: SenderContext,
  inheritance: Inheritance,
  transaction: LiveTransaction,
): Promise<boolean> {
  const { chain, db } = context
  const receipt = await findReceipt(context, transaction)
  if (!receipt) return false
  const inclusion: Inclusion = {
    txHash: receipt.transactionHash,
    blockNumber: Number(receipt.blockNumber),
    blockHash: receipt.blockHash,
  }
  const reorgsExpected = !chain.heads.isFinalAtOnce
  // A node can go on serving the receipt of an orphaned block for a while.
  if (reorgsExpected && !(await chain.heads.isCanonical(inclusion))) return false
  const attempt = transaction.attempts.find(({ hash }) => hash === inclusion.txHash)
  if (attempt) keepReceipt(chain, receipt, attempt.raw)
  context.keys.noteMined(transaction.sender, transaction.nonce + 1)
  const outcomes = await readOutcomes(context, inheritance, transaction, receipt)
  if (reorgsExpected) await recordMined(db, transaction, inclusion, outcomes)
  else await recordFinal(db, transaction, outcomes)
  return true
}

/** Like `Promise.all`, but leaves nothing running when it throws. */
export async function settleAll<Result>(work: readonly Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(work)
  return Promise.all(work)
}
