import { count, gt, inArray, min, type SQL, sql, sum } from 'drizzle-orm'
import type { IntentStatus } from '../domain/intent.ts'
import type { SettlementLayer } from '../domain/order.ts'
import type { Reader } from './database.ts'

export type IntentOutcome = { seq: number; status: IntentStatus; createdAt: number; filledAt: number | null }

function selectOutcomes(
  { sql: queries, tables: { intents } }: Reader,
  where: SQL,
  limit: number,
): Promise<IntentOutcome[]> {
  const { seq, status, createdAt, filledAt } = intents
  return queries.select({ seq, status, createdAt, filledAt }).from(intents).where(where).orderBy(seq).limit(limit)
}

export function outcomesAfter(db: Reader, seq: number, limit: number): Promise<IntentOutcome[]> {
  return selectOutcomes(db, gt(db.tables.intents.seq, seq), limit)
}

export function outcomesAt(db: Reader, seqs: number[]): Promise<IntentOutcome[]> {
  return selectOutcomes(db, inArray(db.tables.intents.seq, seqs), seqs.length)
}

export type OpenIntents = {
  status: IntentStatus
  layer: SettlementLayer
  intents: number
  valueMicros: number
  oldestCreatedAt: number
}

/** Reads only the unfinished rows, through the index on status. */
export function summarizeOpenIntents({ sql: queries, tables: { intents } }: Reader): Promise<OpenIntents[]> {
  return queries
    .select({
      status: intents.status,
      layer: intents.layer,
      intents: count(),
      valueMicros: sum(intents.valueMicros).mapWith(Number),
      oldestCreatedAt: min(intents.createdAt).mapWith(Number),
    })
    .from(intents)
    .where(sql`${intents.status} in ('PENDING', 'FILLED')`)
    .groupBy(intents.status, intents.layer)
}
