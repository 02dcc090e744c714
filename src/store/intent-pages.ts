import { and, desc, gte, inArray, lt } from 'drizzle-orm'
import type { Intent } from '../domain/intent.ts'
import type { Reader } from './database.ts'
import { findIntent, type IntentFilter, listIntents } from './intents.ts'

export type PageFilter = Pick<IntentFilter, 'statuses' | 'layers' | 'createdFrom' | 'createdBefore'>
export type Paging = { limit?: number; onUnreadable(id: string, error: unknown): void }

type Page = Awaited<ReturnType<typeof listIntents>>

async function rowByRow(db: Reader, filter: PageFilter, paging: Required<Paging>, cursor?: number): Promise<Page> {
  const { statuses, layers, createdFrom = 0, createdBefore = Number.MAX_SAFE_INTEGER } = filter
  const { id, seq, status, layer, createdAt } = db.tables.intents
  const wanted = and(
    statuses && inArray(status, statuses),
    layers && inArray(layer, layers),
    gte(createdAt, createdFrom),
    lt(createdAt, createdBefore),
    lt(seq, cursor ?? Number.MAX_SAFE_INTEGER),
  )
  const rows = await db.sql
    .select({ id, seq })
    .from(db.tables.intents)
    .where(wanted)
    .orderBy(desc(seq))
    .limit(paging.limit)
  const intents: Intent[] = []
  for (const row of rows) {
    const intent = await findIntent(db, row.id).catch((error: unknown) => paging.onUnreadable(row.id, error))
    if (intent) intents.push(intent)
  }
  return { intents, nextCursor: rows[paging.limit - 1]?.seq }
}

/** Every matching intent, newest first. A row that cannot be read is reported, and costs its page nothing. */
export async function* intentPages(
  db: Reader,
  filter: PageFilter,
  { limit = 200, onUnreadable }: Paging,
): AsyncGenerator<Intent[]> {
  let cursor: number | undefined
  do {
    const page = await listIntents(db, filter, { limit, cursor }).catch(() =>
      rowByRow(db, filter, { limit, onUnreadable }, cursor),
    )
    yield page.intents
    cursor = page.nextCursor
  } while (cursor !== undefined)
}
