import { and, gte, lt, type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { prepared, type Reader } from '../database.ts'
import type { Tables } from '../tables/all.ts'

/** Of the intents created in one span of time. Volume and margin count only those that completed. */
export type Totals = Tables['intentRollups']['$inferSelect']

export const minuteMs = 60_000

export function startOf(time: number, stepMs: number): number {
  return time - (time % stepMs)
}

/** PostgreSQL gives sums as text. */
export function aggregate(how: 'sum' | 'max', value: SQLWrapper): SQL<number> {
  return sql`coalesce(${sql.raw(how)}(${value}), 0)`.mapWith(Number)
}

const selectMinute = prepared(({ sql: queries, tables: { intents } }) => {
  const sumWhere = (condition: SQL, value: SQLWrapper = sql`1`): SQL<number> =>
    aggregate('sum', sql`case when ${condition} then ${value} end`)
  const completed = sql`${intents.status} = 'COMPLETED'`
  const fillMs = sql`${intents.filledAt} - ${intents.createdAt}`
  return queries
    .select({
      unfinished: sumWhere(sql`${intents.status} in ('PENDING', 'FILLED')`),
      completed: sumWhere(completed),
      failed: sumWhere(sql`${intents.status} in ('FAILED', 'EXPIRED')`),
      volumeMicros: sumWhere(completed, intents.valueMicros),
      marginMicros: sumWhere(completed, intents.marginMicros),
      fills: sumWhere(sql`${intents.filledAt} is not null`),
      totalFillMs: aggregate('sum', fillMs),
      slowestFillMs: aggregate('max', fillMs),
    })
    .from(intents)
    .where(and(gte(intents.createdAt, sql.placeholder('from')), lt(intents.createdAt, sql.placeholder('until'))))
})

/** From the intents themselves. SQLite answers on this thread, so other work gets a turn before each minute. */
export async function addUpMinutes(db: Reader, minutes: Iterable<number>): Promise<Totals[]> {
  const totals: Totals[] = []
  for (const startsAt of minutes) {
    await new Promise(setImmediate)
    for (const row of await selectMinute(db, { from: startsAt, until: startsAt + minuteMs }))
      totals.push({ ...row, startsAt })
  }
  return totals
}
