import { eq, max } from 'drizzle-orm'
import { inChunks } from '../chunks.ts'
import { placeholders, prepared, type Transaction } from '../database.ts'
import type { Tables } from '../tables/all.ts'

type NewRow = Omit<Tables['webhookEvents']['$inferSelect'], 'id'>

/** Keeps an id within 15 digits, and so a safe integer. */
const idsPerMs = 100
let lastTaken = 0

const selectNewest = prepared(({ sql, tables: { webhookEvents } }) =>
  sql.select({ id: max(webhookEvents.id) }).from(webhookEvents),
)

const insertOne = prepared(({ sql, tables: { webhookEvents } }) =>
  sql
    .insert(webhookEvents)
    .values(placeholders('id', 'projectId', 'type', 'json', 'test', 'stream', 'subject', 'depositId', 'createdAt'))
    .onConflictDoNothing()
    .returning({ id: webhookEvents.id }),
)

/**
 * The first of `count` ids in a row. They follow the clock, because a counter in the database goes back with a restore.
 * The newest stored id keeps them rising where clocks disagree, and the random part keeps processes apart.
 */
async function takeIds(tx: Transaction, count: number): Promise<number> {
  const [newest] = await selectNewest(tx)
  const byClock = Math.floor((Date.now() + Math.random() / 2) * idsPerMs)
  const first = Math.max(byClock, lastTaken + 1, (newest?.id ?? 0) + 1)
  lastTaken = first + count - 1
  return first
}

/** Gives the first row's id. The others follow it one by one. */
async function insertChunk(tx: Transaction, chunk: NewRow[]): Promise<number> {
  const { webhookEvents: events } = tx.tables
  for (;;) {
    const first = await takeIds(tx, chunk.length)
    const rows = chunk.map((row, index) => ({ ...row, id: first + index }))
    const stored = await (rows.length === 1
      ? insertOne(tx, rows[0])
      : tx.sql.insert(events).values(rows).onConflictDoNothing().returning({ id: events.id }))
    if (stored.length === rows.length) return first
    // Another process took one of the ids.
    for (const { id } of stored) await tx.sql.delete(events).where(eq(events.id, id))
  }
}

/** Stores events under rising ids that no earlier database has used, and gives those. */
export async function insertEvents(tx: Transaction, rows: readonly NewRow[]): Promise<number[]> {
  const ids: number[] = []
  for (const chunk of inChunks(rows)) {
    const first = await insertChunk(tx, chunk)
    ids.push(...chunk.map((_, index) => first + index))
  }
  return ids
}
