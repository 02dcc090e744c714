import { and, eq, gte, isNotNull, lte, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import { type ActionKind, type ActionStatus, idInOwner, type NewAction } from '../domain/action.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { actionIdOf } from '../domain/ids.ts'
import { ownerOf as intentOwner } from '../domain/intent.ts'
import type { Unsubscribe } from '../runtime/loop.ts'
import { type Database, isChain, placeholders, prepared, type Reader, type Transaction } from './database.ts'
import type { Tables } from './tables/all.ts'

const { placeholder } = sql

/** Signalled when a chain's queue gains an action. */
export function queuedTopic(chainId: ChainId): string {
  return `actions-queued:${chainId}`
}

/** Signalled with its owner when an action is signed. */
export const signedTopic = 'actions-signed'

/** Signalled with its owner when an action is mined, settled, dropped or undone. */
export const outcomesTopic = 'action-outcomes'

/** Hears of the actions of one kind of owner, and gives the id that `ownerOf` made the owner from. */
export function onActionChange(
  db: Database,
  ownerOf: (id: string) => string,
  listener: (id: string) => void,
  topic = outcomesTopic,
): Unsubscribe {
  return db.listen(topic, (owner) => {
    const id = idInOwner(ownerOf, owner)
    if (id !== undefined) listener(id)
  })
}

export function signalOwners(tx: Transaction, topic: string, changed: readonly { owner: string }[]): void {
  for (const { owner } of changed) tx.signal(topic, owner)
}

const insertAction = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .insert(actions)
    .values({
      ...placeholders('id', 'owner', 'kind', 'name', 'chainId'),
      ...placeholders('expiresAt', 'createdAt', 'closeGas', 'plain', 'payload'),
      state: 'queued',
    })
    .onConflictDoNothing(),
)

export async function queueActions(tx: Transaction, queued: readonly NewAction[]): Promise<void> {
  for (const { owner, kind, name, chainId, expiresAt = null, ...payload } of queued) {
    await insertAction(tx, {
      id: actionIdOf(owner, name),
      owner,
      kind,
      name,
      chainId,
      expiresAt,
      createdAt: Date.now(),
      closeGas: payload.closeGas === undefined ? null : Number(payload.closeGas),
      plain: payload.requester?.plain ?? true,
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

/** Those that were made before `createdFrom` stay. */
export function dropExpiredActions(db: Database, chainId: ChainId, now: number, createdFrom = 0): Promise<void> {
  const { actions } = db.tables
  return db.write(async (tx) => {
    const expired = await tx.sql
      .update(actions)
      .set(dropped)
      .where(
        and(
          eq(actions.state, 'queued'),
          eq(actions.chainId, chainId),
          lte(actions.expiresAt, now),
          gte(actions.createdAt, createdFrom),
        ),
      )
      .returning({ owner: actions.owner })
    signalOwners(tx, outcomesTopic, expired)
  })
}

const selectByOwner = prepared(({ sql: queries, tables: { actions } }) =>
  queries
    .select({
      id: actions.id,
      kind: actions.kind,
      name: actions.name,
      chainId: actions.chainId,
      state: actions.state,
      revision: actions.revision,
      outcome: actions.outcome,
      dropReason: actions.dropReason,
    })
    .from(actions)
    .where(eq(actions.owner, placeholder('owner')))
    .orderBy(actions.seq),
)

/** Oldest first. */
export async function actionsOf(db: Reader, owner: string): Promise<ActionStatus[]> {
  const rows = await selectByOwner(db, { owner })
  return rows.map((row) => ({ ...row, outcome: row.outcome ?? undefined, dropReason: row.dropReason ?? undefined }))
}

function isQueued({ actions }: Tables): ReturnType<typeof and> {
  return and(eq(actions.state, 'queued'), isChain(actions.chainId))
}

export type QueueEntry = { seq: number; expiresAt: number | null }

const selectQueue = prepared(({ sql: queries, tables }) =>
  queries
    .select({ seq: tables.actions.seq, expiresAt: tables.actions.expiresAt })
    .from(tables.actions)
    .where(isQueued(tables))
    .orderBy(tables.actions.seq),
)

/** All of a chain's queue, oldest first, without the bulky parts. */
export function listQueue(db: Reader, chainId: ChainId): Promise<QueueEntry[]> {
  return selectQueue(db, { chainId })
}

/** The payload is still text, so that one which is corrupt fails alone. */
export type QueuedRow = {
  seq: number
  id: Hex
  owner: string
  kind: ActionKind
  createdAt: number
  payload: string | null
}

const selectQueued = prepared(({ sql: queries, tables }) => {
  const { seq, id, owner, kind, createdAt, payload } = tables.actions
  return queries
    .select({ seq, id, owner, kind, createdAt, payload: sql<string | null>`${payload}` })
    .from(tables.actions)
    .where(and(isQueued(tables), gte(seq, placeholder('first')), lte(seq, placeholder('last'))))
})

export function queuedRows(db: Reader, chainId: ChainId, range: { first: number; last: number }): Promise<QueuedRow[]> {
  return selectQueued(db, { chainId, ...range })
}

/** Drops an action that can expire, unless it is signed. Says whether it did. */
export async function dropWithReason(tx: Transaction, id: Hex, dropReason: string): Promise<boolean> {
  const { actions } = tx.tables
  const changed = await tx.sql
    .update(actions)
    .set({ ...dropped, dropReason })
    .where(and(eq(actions.id, id), eq(actions.state, 'queued'), isNotNull(actions.expiresAt)))
    .returning({ owner: actions.owner })
  signalOwners(tx, outcomesTopic, changed)
  return changed.length > 0
}

/** The owners of the actions that a transaction was last seen to run. */
export async function ownersInTransaction(
  { sql: queries, tables: { actions } }: Reader,
  txHash: Hex,
): Promise<string[]> {
  const rows = await queries.selectDistinct({ owner: actions.owner }).from(actions).where(eq(actions.txHash, txHash))
  return rows.map((row) => row.owner)
}

export async function intentsInTransaction(db: Reader, txHash: Hex): Promise<string[]> {
  return (await ownersInTransaction(db, txHash)).flatMap((owner) => idInOwner(intentOwner, owner) ?? [])
}
