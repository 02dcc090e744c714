import { and, desc, eq, isNotNull, lte, ne, type SQL, sql } from 'drizzle-orm'
import type { Address, Hex } from 'viem'
import { toCaip2 } from '../../domain/chain-id.ts'
import { BelayError } from '../../domain/errors.ts'
import { type CallProgress, isFinalStatus, routeOf, type WalletCall } from '../../domain/wallet.ts'
import type { Unsubscribe } from '../../runtime/loop.ts'
import { type Database, placeholders, prepared, type Reader, type Transaction } from '../database.ts'
import { recordEvents } from '../outbox.ts'
import type { Tables } from '../tables/all.ts'
import { settleHold, takeHold } from './policies.ts'
import { askForRefill } from './refills.ts'

const { placeholder } = sql

const insertCall = prepared(({ sql: queries, tables }) =>
  queries.insert(tables.walletCalls).values({
    ...placeholders('id', 'projectId', 'chainId', 'sender', 'type', 'state', 'expiresAt', 'sweepAt', 'version'),
    ...placeholders('hold', 'progress', 'plan'),
  }),
)

/** Stores a prepared call and takes its hold, or does neither. */
export function savePrepared(db: Database, call: WalletCall, sweepAt: number): Promise<void> {
  return db.write(async (tx) => {
    if (call.hold) await takeHold(tx, call.sender, call.hold)
    await insertCall(tx, { ...call, type: call.plan.type, sweepAt })
  })
}

const selectCall = prepared(({ sql: queries, tables: { walletCalls: calls } }) =>
  queries
    .select()
    .from(calls)
    .where(and(eq(calls.id, placeholder('id')), eq(calls.projectId, placeholder('projectId')))),
)

export async function findCall(db: Reader, projectId: string, id: Hex): Promise<WalletCall | undefined> {
  return (await selectCall(db, { id, projectId }))[0]
}

/** By any project. */
export async function isCallStored(db: Reader, id: Hex): Promise<boolean> {
  return (await selectKeys(db, eq(db.tables.walletCalls.id, id))).length > 0
}

/** Undefined once the call is swept, or while it is pending. */
export async function findCallToSweep(db: Reader, { id, projectId }: CallKey): Promise<WalletCall | undefined> {
  return (await selectCall(db, { id, projectId })).find(({ state, sweepAt }) => state !== 'pending' && sweepAt !== null)
}

/** The most recently prepared first. */
export async function recentUndelegations(
  db: Reader,
  { projectId, chainId, sender }: Pick<WalletCall, 'projectId' | 'chainId' | 'sender'>,
): Promise<WalletCall[]> {
  const { walletCalls: calls } = db.tables
  const isOwn = and(eq(calls.sender, sender), eq(calls.chainId, chainId), eq(calls.projectId, projectId))
  return db.sql
    .select()
    .from(calls)
    .where(and(isOwn, eq(calls.type, 'delegation')))
    .orderBy(desc(calls.expiresAt))
    .limit(100)
}

export type CallKey = Pick<WalletCall, 'id' | 'projectId' | 'chainId'>

function selectKeys({ sql: queries, tables: { walletCalls: calls } }: Reader, where: SQL | undefined) {
  return queries.select({ id: calls.id, projectId: calls.projectId, chainId: calls.chainId }).from(calls).where(where)
}

const selectPending = prepared((db) => selectKeys(db, eq(db.tables.walletCalls.state, 'pending')))

export function pendingCalls(db: Reader): Promise<CallKey[]> {
  return selectPending(db)
}

const selectNonces = prepared(({ sql: queries, tables: { walletNonces: nonces } }) =>
  queries
    .select({ nonce: nonces.nonce })
    .from(nonces)
    .where(and(eq(nonces.chainId, placeholder('chainId')), eq(nonces.sender, placeholder('sender')))),
)

export async function pendingNonces(db: Reader, chainId: number, sender: Address): Promise<bigint[]> {
  return (await selectNonces(db, { chainId, sender })).map((row) => row.nonce)
}

function isUnchanged({ walletCalls: calls }: Tables, call: WalletCall): SQL | undefined {
  return and(eq(calls.id, call.id), eq(calls.version, call.version))
}

/** Says false, and changes nothing, if another writer came first. */
async function change(
  tx: Transaction,
  call: WalletCall,
  changes: Partial<Tables['walletCalls']['$inferInsert']>,
): Promise<boolean> {
  const changed = await tx.sql
    .update(tx.tables.walletCalls)
    .set({ ...changes, version: call.version + 1 })
    .where(isUnchanged(tx.tables, call))
    .returning({ id: tx.tables.walletCalls.id })
  return changed.length > 0
}

function announce(tx: Transaction, call: WalletCall, { status, origin, failureReason }: CallProgress): Promise<void> {
  const { id: callId, projectId, sender: account, chainId } = call
  const [transactionHash, intentId] = [origin.receipt?.txHash, routeOf(call)?.id]
  const data = { account, callId, chain: toCaip2(chainId), status, transactionHash, intentId, failureReason }
  return recordEvents(tx, [
    { type: 'wallet-call-status', data, projectId, stream: `wallet-call:${callId}`, account, chains: [chainId] },
  ])
}

const sentTopic = 'wallet-call-sent'

export function onCallSent(db: Database, listener: (call: Pick<CallKey, 'id' | 'projectId'>) => void): Unsubscribe {
  return db.listen(sentTopic, (payload) => {
    const [id, projectId = ''] = payload.split(' ')
    listener({ id: id as Hex, projectId })
  })
}

/** Throws unless this is the first send of the call, and no other pending operation has its nonce. */
export async function markSent(tx: Transaction, call: WalletCall): Promise<void> {
  const { chainId, sender, plan } = call
  if (!(await change(tx, call, { state: 'pending', ...(plan.type === 'bundler-operation' && { plan }) })))
    throw new BelayError('conflict', 'These calls have expired. Prepare them again.')
  if (plan.type !== 'delegation') {
    const taken = await tx.sql
      .insert(tx.tables.walletNonces)
      .values({ chainId, sender, nonce: plan.operation.nonce })
      .onConflictDoNothing()
      .returning({ chainId: tx.tables.walletNonces.chainId })
    const message = 'A pending operation of this account has the same nonce. Prepare again, or use nonceOverride.'
    if (taken.length === 0) throw new BelayError('conflict', message)
  }
  await announce(tx, call, call.progress)
  tx.signal(sentTopic, `${call.id} ${call.projectId}`)
}

/**
 * `spentMicros` settles the hold of a finished call. Without it the hold stays until the paymaster's signature is void.
 * Says false if another writer came first.
 */
export function recordProgress(
  db: Database,
  call: WalletCall,
  progress: CallProgress,
  spentMicros: number | undefined,
): Promise<boolean> {
  const { chainId, sender, plan, hold } = call
  const { walletNonces: nonces } = db.tables
  const done = isFinalStatus(progress.status)
  const settles = done && (!hold || spentMicros !== undefined)
  return db.write(async (tx) => {
    const cleared = settles ? { hold: null, sweepAt: null } : {}
    if (!(await change(tx, call, { progress, state: done ? 'done' : 'pending', ...cleared }))) return false
    if (settles && hold) {
      await settleHold(tx, sender, hold, spentMicros ?? 0)
      askForRefill(tx, chainId)
    }
    if (done && plan.type !== 'delegation')
      await tx.sql
        .delete(nonces)
        .where(and(eq(nonces.chainId, chainId), eq(nonces.sender, sender), eq(nonces.nonce, plan.operation.nonce)))
    if (progress.status !== call.progress.status) await announce(tx, call, progress)
    return true
  })
}

const selectLapsed = prepared((db) => {
  const { chainId, sweepAt, state } = db.tables.walletCalls
  return selectKeys(
    db,
    and(eq(chainId, placeholder('chainId')), lte(sweepAt, placeholder('now')), ne(state, 'pending')),
  )
})

/** Calls that were never sent or never included, and that the paymaster would no longer pay for. */
export async function lapsedCalls(db: Reader, chainIds: Iterable<number>, now: number): Promise<CallKey[]> {
  return (await Promise.all([...chainIds].map((chainId) => selectLapsed(db, { chainId, now })))).flat()
}

/** The chains that have calls to sweep now or later, whether or not they are in the config. */
export async function chainsToSweep({ sql: queries, tables: { walletCalls: calls } }: Reader): Promise<number[]> {
  const rows = await queries.selectDistinct({ chainId: calls.chainId }).from(calls).where(isNotNull(calls.sweepAt))
  return rows.map((row) => row.chainId)
}

/** Settles a lapsed call's hold, and deletes the call if it was never sent. */
export function closeLapsed(db: Database, call: WalletCall, spentMicros: number): Promise<void> {
  return db.write(async (tx) => {
    if (!(await change(tx, call, { hold: null, sweepAt: null }))) return
    if (call.hold) await settleHold(tx, call.sender, call.hold, spentMicros)
    const { walletCalls: calls } = tx.tables
    if (call.state === 'prepared') await tx.sql.delete(calls).where(eq(calls.id, call.id))
  })
}
