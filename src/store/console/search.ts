import { and, desc, eq, gt, inArray, lt, type SQL, sql } from 'drizzle-orm'
import type { Address, Hex } from 'viem'
import { isTransient } from '../../domain/errors.ts'
import type { IntentStatus } from '../../domain/intent.ts'
import type { Route } from '../../domain/route.ts'
import { intentsInTransaction } from '../actions.ts'
import type { Reader } from '../database.ts'
import type { Tables } from '../tables/all.ts'

export type SearchTerm = { id: string } | { party: Address } | { txHash: Hex }
export type Search = { term?: SearchTerm; status?: IntentStatus; before?: number; limit: number }
export type FoundIntent = Tables['intents']['$inferSelect'] & { route: Route }

/** Candidates by `seq`, and the `before` that goes on from where the search gave up, if it did. */
type Matches = { seqs: number[]; stoppedAt?: number }

/** No index has both an address and a status, so one page reads only this many of a busy address's intents. */
export const mostScanned = 5000

async function newest(db: Reader, { before, limit }: Search, ...conditions: (SQL | undefined)[]): Promise<number[]> {
  const { intents } = db.tables
  const rows = await db.sql
    .select({ seq: intents.seq })
    .from(intents)
    .where(and(...conditions, before === undefined ? undefined : lt(intents.seq, before)))
    .orderBy(desc(intents.seq))
    .limit(limit + 1)
  return rows.map(({ seq }) => seq)
}

/** Hides the status index from the planner, which would otherwise walk it in place of the term's own. */
function narrowedTo({ intents }: Tables, status: IntentStatus | undefined): SQL | undefined {
  return status && sql`${intents.status} || '' = ${status}`
}

async function firstUnscanned(db: Reader, isParty: SQL, before: number | undefined): Promise<number> {
  const { intents } = db.tables
  const [row] = await db.sql
    .select({ seq: intents.seq })
    .from(intents)
    .where(and(isParty, before === undefined ? undefined : lt(intents.seq, before)))
    .orderBy(desc(intents.seq))
    .limit(1)
    .offset(mostScanned)
  return row?.seq ?? 0
}

/** One query for each role, as an `or` of the two would sort all of the address's intents. */
async function matchParty(db: Reader, search: Search, party: Address): Promise<Matches> {
  const { intents } = db.tables
  const roles = [eq(intents.account, party), eq(intents.recipient, party)]
  const floors = search.status ? await Promise.all(roles.map((role) => firstUnscanned(db, role, search.before))) : []
  const floor = Math.max(0, ...floors)
  const found = await Promise.all(
    roles.map((role) => newest(db, search, role, gt(intents.seq, floor), narrowedTo(db.tables, search.status))),
  )
  return { seqs: [...new Set(found.flat())].sort((a, b) => b - a), stoppedAt: floor > 0 ? floor + 1 : undefined }
}

async function match(db: Reader, search: Search): Promise<Matches> {
  const { intents } = db.tables
  const { term, status } = search
  if (!term) return { seqs: await newest(db, search, status && eq(intents.status, status)) }
  if ('party' in term) return matchParty(db, search, term.party)
  const ids = 'id' in term ? [term.id] : await intentsInTransaction(db, term.txHash)
  return { seqs: await newest(db, search, inArray(intents.id, ids), narrowedTo(db.tables, status)) }
}

/** Across projects, newest first. `next` is the `before` of the following page, and a short page can have one too. */
export async function searchIntents(
  db: Reader,
  search: Search,
): Promise<{ intents: FoundIntent[]; next: number | undefined }> {
  const { intents, intentOrders } = db.tables
  const { seqs, stoppedAt } = await match(db, search)
  const shown = seqs.slice(0, search.limit)
  const read = async (wanted: number[]): Promise<{ intent: Omit<FoundIntent, 'route'>; route: Route }[]> =>
    db.sql
      .select({ intent: intents, route: intentOrders.route })
      .from(intents)
      .innerJoin(intentOrders, eq(intentOrders.id, intents.id))
      .where(inArray(intents.seq, wanted))
      .orderBy(desc(intents.seq))
  // A row that cannot be read costs its page nothing. Asked for alone, it still gives its error.
  const rows = await read(shown).catch(async (error: unknown) => {
    if (shown.length === 1 || isTransient(error)) throw error
    return (await Promise.all(shown.map((seq) => read([seq]).catch(() => [])))).flat()
  })
  return {
    intents: rows.map(({ intent, route }) => ({ ...intent, route })),
    next: seqs.length > shown.length ? shown.at(-1) : stoppedAt,
  }
}
