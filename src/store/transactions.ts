import { and, eq, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import type { ActionState, Outcome } from '../domain/action.ts'
import { BelayError } from '../domain/errors.ts'
import { shortfallOf } from '../domain/gas.ts'
import type { Attempt, Inclusion, LiveTransaction, Voided } from '../domain/transaction.ts'
import { outcomesTopic, queuedTopic, signalOwners, signedTopic } from './actions.ts'
import { type Database, placeholders, prepared, type Reader, type Transaction } from './database.ts'
import { countUnpaidGas, forgetLoss } from './gas/losses.ts'
import type { Tables } from './tables/all.ts'

const { placeholder } = sql

// Every step here is conditional on the version that its caller read. A worker that froze and lost its job therefore
// gets a conflict, and never broadcasts bytes that are not stored.
function conflict(): BelayError {
  return new BelayError('conflict', 'Another worker changed this transaction.')
}

function isUnchanged({ transactions }: Tables): ReturnType<typeof and> {
  return and(
    eq(transactions.chainId, placeholder('chainId')),
    eq(transactions.sender, placeholder('sender')),
    eq(transactions.nonce, placeholder('nonce')),
    eq(transactions.version, placeholder('version')),
  )
}

const selectLive = prepared(({ sql: queries, tables: { transactions } }) =>
  queries
    .select()
    .from(transactions)
    .where(eq(transactions.chainId, placeholder('chainId')))
    .orderBy(transactions.nonce),
)

export async function liveTransactions(db: Reader, chainId: number): Promise<LiveTransaction[]> {
  return (await selectLive(db, { chainId })).map((row) => ({ ...row, inclusion: row.inclusion ?? undefined }))
}

const insertTransaction = prepared(({ sql: queries, tables: { transactions } }) =>
  queries
    .insert(transactions)
    .values(placeholders('chainId', 'sender', 'nonce', 'actions', 'attempts', 'signedAtBlock', 'version'))
    .onConflictDoNothing()
    .returning({ nonce: transactions.nonce }),
)

const takeAction = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .update(actions)
    .set({ state: 'sent' })
    .where(and(eq(actions.id, placeholder('id')), eq(actions.state, 'queued')))
    .returning({ owner: actions.owner }),
)

/** Takes the nonce and the actions together, with the signed bytes. */
export function recordSigned(db: Database, transaction: LiveTransaction): Promise<void> {
  return db.write(async (tx) => {
    if ((await insertTransaction(tx, transaction)).length === 0) throw conflict()
    for (const { id } of transaction.actions) {
      const taken = await takeAction(tx, { id })
      if (taken.length === 0) throw conflict()
      signalOwners(tx, signedTopic, taken)
    }
  })
}

const updateTransaction = prepared(({ sql: queries, tables }) =>
  queries
    .update(tables.transactions)
    .set({
      actions: placeholder('actions') as never,
      attempts: placeholder('attempts') as never,
      inclusion: placeholder('inclusion') as never,
      version: sql`${tables.transactions.version} + 1`,
    })
    .where(isUnchanged(tables))
    .returning({ nonce: tables.transactions.nonce }),
)

async function change(tx: Transaction, changed: LiveTransaction): Promise<LiveTransaction> {
  if ((await updateTransaction(tx, { ...changed, inclusion: changed.inclusion ?? null })).length === 0) throw conflict()
  return { ...changed, version: changed.version + 1 }
}

const deleteTransaction = prepared(({ sql: queries, tables }) =>
  queries.delete(tables.transactions).where(isUnchanged(tables)).returning({ nonce: tables.transactions.nonce }),
)

async function remove(tx: Transaction, transaction: LiveTransaction): Promise<void> {
  if ((await deleteTransaction(tx, transaction)).length === 0) throw conflict()
}

const updateAction = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .update(actions)
    .set({
      state: sql`${placeholder('state')}`,
      revision: sql`${actions.revision} + 1`,
      txHash: sql`${placeholder('txHash')}`,
      outcome: placeholder('outcome') as never,
      payload: sql`case when ${placeholder('settled')} = 1 then null else ${actions.payload} end`,
    })
    .where(eq(actions.id, placeholder('id')))
    .returning({ owner: actions.owner }),
)

async function moveActions(
  tx: Transaction,
  transaction: LiveTransaction,
  state: ActionState,
  outcomes?: ReadonlyMap<Hex, Outcome>,
): Promise<void> {
  for (const action of transaction.actions) {
    const { id } = action
    const outcome = outcomes?.get(id) ?? null
    const values = { id, state, outcome, txHash: outcome?.txHash ?? null, settled: state === 'final' ? 1 : 0 }
    const [changed] = await updateAction(tx, values)
    if (!changed) continue
    tx.signal(outcomesTopic, changed.owner)
    // In the same commit, so that the sender never sees a failure that is neither in flight nor counted.
    const shortfall = outcome && shortfallOf(outcome)
    if (shortfall) await countUnpaidGas(tx, transaction, { ...action, ...changed, unpaid: 'itself' }, shortfall)
    else if (outcome) await countUnpaidGas(tx, transaction, { ...action, ...changed }, outcome)
    else await forgetLoss(tx, id)
  }
}

/** Takes out the actions that a void stand-in left to be signed again, and gives a refused one its reason. */
async function afterVoid(
  tx: Transaction,
  transaction: LiveTransaction,
  outcomes: ReadonlyMap<Hex, Outcome>,
): Promise<[LiveTransaction, ReadonlyMap<Hex, Outcome>]> {
  const voided = ({ txHash }: Outcome): Voided | undefined =>
    transaction.attempts.find(({ hash }) => hash === txHash)?.voided
  const [again, judged] = [new Set<Hex>(), new Map(outcomes)]
  for (const [id, outcome] of outcomes) {
    const end = voided(outcome)
    if (end?.fate === 'queue') again.add(id)
    if (end?.fate === 'fail') judged.set(id, { ...outcome, reason: end.reason })
  }
  if (again.size === 0) return [transaction, judged]
  await moveActions(tx, { ...transaction, actions: transaction.actions.filter(({ id }) => again.has(id)) }, 'queued')
  tx.signal(queuedTopic(transaction.chainId))
  return [{ ...transaction, actions: transaction.actions.filter(({ id }) => !again.has(id)) }, judged]
}

export function recordAttempt(db: Database, transaction: LiveTransaction, attempt: Attempt): Promise<LiveTransaction> {
  return db.write((tx) => change(tx, { ...transaction, attempts: [...transaction.attempts, attempt] }))
}

export function recordMined(
  db: Database,
  transaction: LiveTransaction,
  inclusion: Inclusion,
  outcomes: ReadonlyMap<Hex, Outcome>,
): Promise<LiveTransaction> {
  return db.write(async (tx) => {
    const [kept, judged] = await afterVoid(tx, transaction, outcomes)
    const mined = await change(tx, { ...kept, inclusion })
    await moveActions(tx, mined, 'mined', judged)
    return mined
  })
}

export function recordReorged(db: Database, transaction: LiveTransaction): Promise<LiveTransaction> {
  return db.write(async (tx) => {
    const pending = await change(tx, { ...transaction, inclusion: undefined })
    await moveActions(tx, pending, 'sent')
    return pending
  })
}

const settleAction = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .update(actions)
    .set({ state: 'final', payload: null })
    .where(eq(actions.id, placeholder('id')))
    .returning({ owner: actions.owner }),
)

/** Without `outcomes`, those stored when it was mined stand. */
export function recordFinal(
  db: Database,
  transaction: LiveTransaction,
  outcomes?: ReadonlyMap<Hex, Outcome>,
): Promise<void> {
  return db.write(async (tx) => {
    await remove(tx, transaction)
    if (outcomes) {
      const [kept, judged] = await afterVoid(tx, transaction, outcomes)
      return moveActions(tx, kept, 'final', judged)
    }
    for (const { id } of transaction.actions) signalOwners(tx, outcomesTopic, await settleAction(tx, { id }))
  })
}

const clearExpiry = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .update(actions)
    .set({ expiresAt: null })
    .where(eq(actions.id, placeholder('id'))),
)

/**
 * The nonce went to a transaction that is not ours, so the actions queue again. They no longer expire: should the nodes
 * have hidden a run of ours, dropping them would report as undone what was done.
 */
export function recordSuperseded(db: Database, transaction: LiveTransaction): Promise<void> {
  return db.write(async (tx) => {
    await remove(tx, transaction)
    await moveActions(tx, transaction, 'queued')
    for (const { id } of transaction.actions) await clearExpiry(tx, { id })
    tx.signal(queuedTopic(transaction.chainId))
  })
}
