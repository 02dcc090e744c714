import { and, eq, gt, inArray, lte, sql } from 'drizzle-orm'
import type { Route } from '../domain/route.ts'
import { batched } from '../runtime/batched.ts'
import { type Database, placeholders, prepared, type Reader } from './database.ts'

const { placeholder } = sql
const sweptAtOnce = 1000

const insertQuote = prepared(({ sql: queries, tables: { quotes } }) =>
  queries.insert(quotes).values(placeholders('id', 'projectId', 'expiresAt', 'route')),
)

export const saveQuotes: (db: Database, routes: readonly Route[]) => Promise<void> = batched((db, asked) =>
  db.write(async (tx) => {
    for (const route of asked.flat())
      await insertQuote(tx, { id: route.id, projectId: route.projectId, expiresAt: route.expiresAt, route })
  }),
)

const selectQuote = prepared(({ sql: queries, tables: { quotes } }) =>
  queries
    .select({ route: quotes.route })
    .from(quotes)
    .where(
      and(
        eq(quotes.id, placeholder('id')),
        eq(quotes.projectId, placeholder('projectId')),
        gt(quotes.expiresAt, placeholder('now')),
      ),
    ),
)

/** Undefined for a quote that is unknown, expired or another project's. */
export async function findQuote(db: Reader, projectId: string, id: string, now: number): Promise<Route | undefined> {
  return (await selectQuote(db, { id, projectId, now }))[0]?.route
}

/** Deletes a batch of expired quotes, small enough not to hold up other writes. Says whether more may be left. */
export function sweepQuotes(db: Database, now: number): Promise<boolean> {
  return db.write(async ({ sql: queries, tables: { quotes } }) => {
    const expired = queries.select({ id: quotes.id }).from(quotes).where(lte(quotes.expiresAt, now)).limit(sweptAtOnce)
    const swept = await queries.delete(quotes).where(inArray(quotes.id, expired)).returning({ id: quotes.id })
    return swept.length === sweptAtOnce
  })
}
