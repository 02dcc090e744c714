import { and, eq, lte, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import type { ActionStatus, NewAction } from '../domain/action.ts'
import { actionIdOf } from '../domain/ids.ts'
import { type Database, placeholders, prepared, type Reader, type Transaction } from './database.ts'
import type { Tables } from './tables/all.ts'
import type { ActionPayload } from './tables/sending.ts'

const { placeholder } = sql

/** Signalled when a chain's queue gains an action. */
export function queuedTopic(chainId: number): string {
  return `actions-queued:${chainId}`
}

/** Signalled with its owner when an action is signed. */
export const signedTopic = 'actions-signed'

/** Signalled with its owner when an action is mined, settled, dropped or undone. */
export const outcomesTopic = 'action-outcomes'

export function signalOwners(tx: Transaction, topic: string, changed: readonly { owner: string }[]): void {
  for (const { owner } of changed) tx.signal(topic, owner)
}

const insertAction = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .insert(actions)
    .values({ ...placeholders('id', 'owner', 'name', 'chainId', 'expiresAt', 'createdAt', 'payload'), state: 'queued' })
    .onConflictDoNothing(),
)

export async function queueActions(tx: Transaction, queued: readonly NewAction[]): Promise<void> {
  for (const { owner, name, chainId, expiresAt = null, ...payload } of queued) {
    await insertAction(tx, {
      id: actionIdOf(owner, name),
      owner,
      name,
      chainId,
      expiresAt,
      createdAt: Date.now(),
      payload,
    })
    tx.signal(queuedTopic(chainId))
  }
}

const dropped = { state: 'dropped', payload: null } as const

/** Drops an action unless the sender has signed it already. Its state tells which. */
export async function dropIfQueued(tx: Transaction, owner: string, name: string): Promise<void> {
  const { actions } = tx.tables
  await tx.sql
    .update(actions)
    .set(dropped)
    .where(and(eq(actions.id, actionIdOf(owner, name)), eq(actions.state, 'queued')))
  tx.signal(outcomesTopic, owner)
}

function isExpired({ actions }: Tables, chainId: number, now: number): ReturnType<typeof and> {
  return and(eq(actions.state, 'queued'), eq(actions.chainId, chainId), lte(actions.expiresAt, now))
}

export async function hasExpiredActions(
  { sql: queries, tables }: Reader,
  chainId: number,
  now: number,
): Promise<boolean> {
  const { actions } = tables
  return (
    (
      await queries
        .select({ id: actions.id })
        .from(actions)
        .where(isExpired(tables, chainId, now))
        .limit(1)
    ).length > 0
  )
}

export function dropExpiredActions(db: Database, chainId: number, now: number): Promise<void> {
  const { actions } = db.tables
  return db.write(async (tx) => {
    const expired = await tx.sql
      .update(actions)
      .set(dropped)
      .where(isExpired(tx.tables, chainId, now))
      .returning({ owner: actions.owner })
    signalOwners(tx, outcomesTopic, expired)
  })
}

const selectByOwner = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .select({
      id: actions.id,
      name: actions.name,
      chainId: actions.chainId,
      state: actions.state,
      revision: actions.revision,
      outcome: actions.outcome,
    })
    .from(actions)
    .where(eq(actions.owner, placeholder('owner')))
    .orderBy(actions.seq),
)

/** Oldest first. */
export async function actionsOf(db: Reader, owner: string): Promise<ActionStatus[]> {
  return (await selectByOwner(db, { owner })).map((row) => ({ ...row, outcome: row.outcome ?? undefined }))
}

export type QueuedAction = { id: Hex; expiresAt: number | null; payload: ActionPayload }

const selectQueued = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .select({ id: actions.id, expiresAt: actions.expiresAt, payload: actions.payload })
    .from(actions)
    .where(and(eq(actions.state, 'queued'), eq(actions.chainId, placeholder('chainId'))))
    .orderBy(actions.seq)
    .limit(placeholder('limit')),
)

export async function queuedActions(db: Reader, chainId: number, limit: number): Promise<QueuedAction[]> {
  const rows = await selectQueued(db, { chainId, limit })
  return rows.flatMap(({ payload, ...row }) => (payload ? [{ payload, ...row }] : []))
}

/** The owners of the actions that a transaction was last seen to run. */
export async function ownersInTransaction(
  { sql: queries, tables: { actions } }: Reader,
  txHash: Hex,
): Promise<string[]> {
  const rows = await queries.selectDistinct({ owner: actions.owner }).from(actions).where(eq(actions.txHash, txHash))
  return rows.map((row) => row.owner)
}
