import { eq, gt, inArray, sql } from 'drizzle-orm'
import type { Database, Reader } from '../database.ts'
import { addUpMinutes, minuteMs, startOf } from './totals.ts'

/** The `seq` up to which every intent is in a rollup. */
const cursorName = 'rollup-cursor'
const intentsAtOnce = 2000
const minutesAtOnce = 100

/** The oldest intents that no rollup counts yet. */
export async function notRolledUp(db: Reader, limit: number): Promise<{ seq: number; createdAt: number }[]> {
  const { intents, settings } = db.tables
  const [cursor] = await db.sql.select().from(settings).where(eq(settings.name, cursorName))
  return db.sql
    .select({ seq: intents.seq, createdAt: intents.createdAt })
    .from(intents)
    .where(gt(intents.seq, Number(cursor?.value ?? 0)))
    .orderBy(intents.seq)
    .limit(limit)
}

/** A minute is always added up whole, so doing it twice, or on two workers at once, counts nothing twice. */
async function rewrite(db: Database, minutes: number[]): Promise<void> {
  const { intentRollups: rollups } = db.tables
  for (let first = 0; first < minutes.length; first += minutesAtOnce) {
    const some = minutes.slice(first, first + minutesAtOnce)
    const totals = await addUpMinutes(db, some)
    await db.write(async (tx) => {
      await tx.lock(cursorName)
      await tx.sql.delete(rollups).where(inArray(rollups.startsAt, some))
      await tx.sql.insert(rollups).values(totals)
    })
  }
}

/** Rolls up one batch, and says whether it was full. It stays a minute behind, as rows can commit out of order. */
async function rollUpBatch(db: Database, now: number): Promise<boolean> {
  const { settings } = db.tables
  const waiting = await notRolledUp(db, intentsAtOnce)
  const firstTooNew = waiting.findIndex(({ createdAt }) => createdAt >= startOf(now, minuteMs) - minuteMs)
  const batch = firstTooNew < 0 ? waiting : waiting.slice(0, firstTooNew)
  const last = batch.at(-1)
  if (!last) return false
  await rewrite(db, [...new Set(batch.map(({ createdAt }) => startOf(createdAt, minuteMs)))])
  const value = String(last.seq)
  await db.write(async (tx) => {
    await tx.sql
      .insert(settings)
      .values({ name: cursorName, value })
      .onConflictDoUpdate({ target: settings.name, set: { value } })
  })
  return batch.length === intentsAtOnce
}

/** Adds up again the minutes that had unfinished intents, then those that have new ones. */
export async function updateRollups(db: Database, now: number, stop?: AbortSignal): Promise<void> {
  const { intentRollups: rollups } = db.tables
  // Written out, not bound, so that the partial index applies.
  const changing = await db.sql.select({ startsAt: rollups.startsAt }).from(rollups).where(sql`unfinished > 0`)
  await rewrite(
    db,
    changing.map(({ startsAt }) => startsAt),
  )
  for (let more = true; more && !stop?.aborted; ) more = await rollUpBatch(db, now)
}
