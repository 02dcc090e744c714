import { randomInt } from 'node:crypto'
import { isTransient } from '../../../domain/errors.ts'
import { fairDeadlineOf } from '../../../domain/gas.ts'
import type { LiveTransaction, SignedAction, TransactionBody } from '../../../domain/transaction.ts'
import { alert } from '../../../runtime/log.ts'
import { dropAndBlame } from '../../../store/gas/losses.ts'
import { frontTransactions } from '../../../store/live-transactions.ts'
import { recordSigned } from '../../../store/transactions.ts'
import { readGasCosts } from '../gas/costs.ts'
import { readLosses } from '../gas/losses.ts'
import { runTransaction } from '../treasury.ts'
import { broadcast, type SenderContext, signAttempt, withL1Gas } from './attempts.ts'
import { type Choice, chooseBatch, type Situation } from './batch.ts'
import { commit, commitInherited, mostFeePerGas } from './commitments.ts'
import { openingFees } from './fees.ts'
import type { Gathering } from './gathering.ts'
import type { SenderKey } from './keys.ts'
import type { QueuedAction } from './queue.ts'
import { doomedIn, setAsideMalformed } from './second-look.ts'
import { overBudgetDrops } from './stakes.ts'

/** An action with such a cap is signed only on a balance that was read a moment ago. */
const heavyGas = 1_000_000n
const freshMs = 250

const conditions = {
  'fee-cap-reached': 'Nothing is sent while the base fee is over maxFeePerGasGwei',
  'gas-reserve-reached': 'Work waits, as no sender key can pay for it beyond what is kept for open escrows',
} as const

/** Raises an alert when a condition begins. */
function report(context: SenderContext, name: keyof typeof conditions, holds: boolean): void {
  if (holds && !context.conditions.has(name)) alert(context.log, name, { chainId: context.chain.id }, conditions[name])
  if (holds) context.conditions.add(name)
  else context.conditions.delete(name)
}

/**
 * Stores the signed bytes first: a crash after broadcasting must not leave a payment that we have no record of. Says
 * false, and signs nothing, if the key cannot pay the base fee.
 */
export async function signAndSend(
  context: SenderContext,
  key: SenderKey,
  { nonce, actions, body }: Pick<LiveTransaction, 'nonce' | 'actions'> & { body: TransactionBody },
): Promise<boolean> {
  const { chain } = context
  const slot = { chainId: chain.id, sender: key.address, nonce }
  const [head, price, costs] = await Promise.all([chain.heads.current(), chain.gasPrice(), readGasCosts(chain)])
  const fees = openingFees(price, mostFeePerGas(chain, costs, key, nonce, body))
  if (fees.maxFeePerGas < price.baseFee) return false
  const attempt = await signAttempt(key, slot, body, fees)
  // A nonce's row can be deleted and made again, and a worker that read the old one must not match the new.
  const version = randomInt(2 ** 47)
  const signed = { ...slot, actions, attempts: [attempt], signedAtBlock: head.number, inclusion: undefined, version }
  await recordSigned(context.db, signed)
  commit(chain, costs, key, nonce, { ...body, ...fees })
  await broadcast(context, attempt)
  return true
}

async function readSituation(context: SenderContext, queue: QueuedAction[]): Promise<Situation> {
  const { chain, db, keys, budgets } = context
  // In this order a failure is seen as unmined, as lost or as both, and never as neither.
  const live = await frontTransactions(db, chain.id)
  const [{ tally: losses }, escrows, costs] = await Promise.all([
    readLosses(db, budgets),
    context.escrows.read(),
    readGasCosts(chain),
  ])
  commitInherited(context, costs, live)
  return { queue, live, losses, escrows, costs, budgets, feePerGas: costs.feePerGas, coinUsd: keys.coinUsd ?? 0n }
}

async function choose(context: SenderContext, situation: Situation): Promise<Choice> {
  const { keys } = context
  const choice = chooseBatch(context, situation)
  const isRisky = choice.batch.some((action) => action.gas >= heavyGas) && Date.now() - keys.balancesAt > freshMs
  if (!isRisky && !(choice.isShort && keys.haveMinedSinceRead)) return choice
  await keys.readBalances()
  return chooseBatch(context, situation)
}

async function sendBatch(
  context: SenderContext,
  key: SenderKey,
  batch: QueuedAction[],
  { live, costs }: Situation,
): Promise<boolean> {
  const { chain, keys } = context
  const nonce = Math.max(key.minedCount, ...live.filter((tx) => tx.sender === key.address).map((tx) => tx.nonce + 1))
  const body = await withL1Gas(chain, runTransaction(chain.contracts, batch, costs.schedule))
  const actions = batch.map((action): SignedAction => {
    const { id, keepLogs = false, gas, requester, blameless, unpaid, repaidBy } = action
    const expiresAt = fairDeadlineOf(action)
    return { id, keepLogs, gas, requester, blameless, unpaid, repaidBy, expiresAt, coinUsd: keys.coinUsd }
  })
  if (!(await signAndSend(context, key, { nonce, body, actions }))) return false
  context.queue.noteSigned(batch)
  context.escrows.noteSigned(batch)
  return true
}

/** Sends what is next in the queue as one transaction, and says whether the queue moved. */
export async function dispatch(context: SenderContext, gathering?: Gathering): Promise<boolean> {
  const { chain, db, keys, budgets } = context
  const queue = await context.queue.read()
  await keys.keepChecked()
  // A queued action can still be withdrawn for certain. A signed one cannot, so nothing is signed into an outage.
  if (queue.length === 0 || chain.rpc.isDown || gathering?.holds(queue)) return false
  const situation = await readSituation(context, queue)
  const { costs, losses, live } = situation
  report(context, 'fee-cap-reached', costs.isOverCap)
  if (costs.isOverCap) return false

  const { key, batch, isShort } = await choose(context, situation)
  // While transactions are unmined, the gas that they do not use is still to come back.
  if (!isShort || (!key && live.every((tx) => tx.inclusion))) report(context, 'gas-reserve-reached', isShort)
  // An older action may have run before a restore, so it is held or sent, and never reported as undone.
  const isOurs = (action: QueuedAction): boolean => action.createdAt >= context.startedAt
  const overBudget = overBudgetDrops(budgets, losses, queue.filter(isOurs))
  const doomed = await doomedIn(context, batch.filter(isOurs), losses)
  const hasDrops = overBudget.length + doomed.length > 0
  if (hasDrops) await dropAndBlame(db, chain.id, [...overBudget, ...doomed])
  const sound = batch.filter(({ id }) => !doomed.some((drop) => drop.id === id))
  if (!key || sound.length === 0) return hasDrops
  gathering?.noteSent()
  return sendBatch(context, key, sound, situation).catch((error: unknown) => {
    if (isTransient(error) || !setAsideMalformed(context, sound)) throw error
    return true
  })
}
