import { and, desc, eq, gte, inArray, lt, or, type SQL } from 'drizzle-orm'
import type { AccountId } from '../domain/address.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { isTransient } from '../domain/errors.ts'
import type { Intent, IntentStatus } from '../domain/intent.ts'
import type { SettlementLayer } from '../domain/order.ts'
import type { Reader } from './database.ts'
import { findIntent, selectWhole, withoutNull } from './intents.ts'

export type IntentFilter = {
  projectId?: string
  statuses?: IntentStatus[]
  account?: AccountId
  /** Matches the payer or the recipient. */
  party?: AccountId
  destinationChainId?: ChainId
  layers?: SettlementLayer[]
  /** Unix milliseconds. */
  createdFrom?: number
  createdBefore?: number
}

export type IntentPage = { intents: Intent[]; nextCursor: number | undefined }

export type Paging = {
  limit: number
  /** The `nextCursor` of the page before. */
  cursor?: number
  /** With it, a row that cannot be read is reported and left out. Without it, that row fails its page. */
  onUnreadable?(id: string, error: unknown): void
}

function matching({ tables: { intents } }: Reader, filter: IntentFilter, cursor: number | undefined): SQL | undefined {
  const when = <Value>(value: Value | undefined, condition: (value: Value) => SQL | undefined): SQL | undefined =>
    value === undefined ? undefined : condition(value)
  return and(
    when(filter.projectId, (id) => eq(intents.projectId, id)),
    when(filter.statuses, (statuses) => inArray(intents.status, statuses)),
    when(filter.account, (account) => eq(intents.account, account)),
    when(filter.party, (party) => or(eq(intents.account, party), eq(intents.recipient, party))),
    when(filter.destinationChainId, (id) => eq(intents.destinationChainId, id)),
    when(filter.layers, (layers) => inArray(intents.layer, layers)),
    when(filter.createdFrom, (time) => gte(intents.createdAt, time)),
    when(filter.createdBefore, (time) => lt(intents.createdAt, time)),
    when(cursor, (before) => lt(intents.seq, before)),
  )
}

/** Newest first. */
export async function listIntents(db: Reader, filter: IntentFilter, paging: Paging): Promise<IntentPage> {
  const { limit, cursor, onUnreadable } = paging
  const { intents } = db.tables
  const wanted = matching(db, filter, cursor)
  const cursorAfter = (rows: { seq: number }[]): number | undefined =>
    rows.length > limit ? rows[limit - 1]?.seq : undefined
  try {
    const rows = await selectWhole(db)
      .where(wanted)
      .orderBy(desc(intents.seq))
      .limit(limit + 1)
    return { intents: rows.slice(0, limit).map(withoutNull), nextCursor: cursorAfter(rows) }
  } catch (error) {
    if (!onUnreadable || isTransient(error)) throw error
  }
  const rows = await db.sql
    .select({ id: intents.id, seq: intents.seq })
    .from(intents)
    .where(wanted)
    .orderBy(desc(intents.seq))
    .limit(limit + 1)
  const readable: Intent[] = []
  for (const { id } of rows.slice(0, limit)) {
    const intent = await findIntent(db, id).catch((error: unknown) => onUnreadable(id, error))
    if (intent) readable.push(intent)
  }
  return { intents: readable, nextCursor: cursorAfter(rows) }
}

/** Every matching intent, newest first. */
export async function* intentPages(
  db: Reader,
  filter: IntentFilter,
  { limit = 200, onUnreadable }: Partial<Omit<Paging, 'cursor'>> = {},
): AsyncGenerator<Intent[]> {
  let cursor: number | undefined
  do {
    const page = await listIntents(db, filter, { limit, cursor, onUnreadable })
    yield page.intents
    cursor = page.nextCursor
  } while (cursor !== undefined)
}
