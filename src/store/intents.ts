import { and, desc, eq, gt, sql } from 'drizzle-orm'
import type { AccountId } from '../domain/address.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { isTransient } from '../domain/errors.ts'
import { type Intent, ownerOf, type Progress } from '../domain/intent.ts'
import { prepared, type Reader } from './database.ts'
import type { Tables } from './tables/all.ts'

const { placeholder } = sql

/** Signalled with an intent's id whenever it is created or changed. */
export const intentTopic = 'intent'

/** The parts of an intent that change. Reading them skips the bulky route. */
export type IntentState = Omit<Intent, 'route' | 'funding'> & {
  projectId: string
  account: AccountId
  destinationChainId: ChainId
}

function stateColumns({ intents }: Tables) {
  const { id, projectId, account, destinationChainId, progress, version, createdAt, updatedAt, filledAt } = intents
  return { id, projectId, account, destinationChainId, progress, version, createdAt, updatedAt, filledAt }
}

export function withoutNull<Row extends { filledAt: number | null }>(
  row: Row,
): Omit<Row, 'filledAt'> & Pick<Intent, 'filledAt'> {
  return { ...row, filledAt: row.filledAt ?? undefined }
}

export function selectWhole({ sql: queries, tables }: Reader) {
  const { intents, intentOrders } = tables
  return queries
    .select({ ...stateColumns(tables), seq: intents.seq, route: intentOrders.route, funding: intentOrders.funding })
    .from(intents)
    .innerJoin(intentOrders, eq(intentOrders.id, intents.id))
}

const selectState = prepared(({ sql: queries, tables }) =>
  queries
    .select(stateColumns(tables))
    .from(tables.intents)
    .where(eq(tables.intents.id, placeholder('id'))),
)
const selectIntent = prepared((db) => selectWhole(db).where(eq(db.tables.intents.id, placeholder('id'))))

/** The caller must check the project. */
export async function findIntentState(db: Reader, id: string): Promise<IntentState | undefined> {
  return (await selectState(db, { id })).map(withoutNull)[0]
}

/** The caller must check the project. */
export async function findIntent(db: Reader, id: string): Promise<Intent | undefined> {
  return (await selectIntent(db, { id })).map(withoutNull)[0]
}

const selectLatest = prepared((db) =>
  selectWhole(db)
    .where(eq(db.tables.intents.account, placeholder('account')))
    .orderBy(desc(db.tables.intents.seq))
    .limit(1),
)

/** Of any project. A damaged row reads as none, or it would lock its payer out. */
export async function latestIntentOf(db: Reader, account: AccountId): Promise<Intent | undefined> {
  try {
    return (await selectLatest(db, { account })).map(withoutNull)[0]
  } catch (error) {
    if (isTransient(error)) throw error
    return undefined
  }
}

export async function intentExists(db: Reader, id: string): Promise<boolean> {
  return (await findIntentState(db, id)) !== undefined
}

export type HistoryEntry = { version: number; progress: Progress; at: number }

const selectHistory = prepared(({ sql: queries, tables: { intentHistory: history } }) =>
  queries
    .select({ version: history.version, progress: history.progress, at: history.at })
    .from(history)
    .where(and(eq(history.intentId, placeholder('id')), gt(history.version, placeholder('afterVersion'))))
    .orderBy(history.version),
)

/** Oldest first. Neighbours can be equal, as a step may only queue an action. */
export function intentHistory(db: Reader, id: string, afterVersion = 0): Promise<HistoryEntry[]> {
  return selectHistory(db, { id, afterVersion })
}

const selectUnfinished = prepared(({ sql: queries, tables: { intents, actions } }) =>
  queries
    .select({ id: intents.id, version: intents.version, state: actions.state, revision: actions.revision })
    .from(intents)
    .leftJoin(actions, eq(actions.owner, sql`${sql.raw(`'${ownerOf('')}'`)} || ${intents.id}`))
    .where(sql`${intents.status} in ('PENDING', 'FILLED')`)
    .orderBy(intents.seq, actions.seq),
)

/** A text that changes whenever an intent or one of its actions does. */
export function markOf(version: number, actions: readonly { state: string | null; revision: number | null }[]): string {
  return actions.reduce((mark, { state, revision }) => (state ? `${mark} ${state} ${revision}` : mark), String(version))
}

/** The mark of every unfinished intent, oldest first. */
export async function scanUnfinished(db: Reader): Promise<Map<string, string>> {
  const rowsById = new Map<string, Awaited<ReturnType<typeof selectUnfinished>>>()
  for (const row of await selectUnfinished(db)) rowsById.set(row.id, [...(rowsById.get(row.id) ?? []), row])
  return new Map([...rowsById].map(([id, rows]) => [id, markOf(rows[0]?.version ?? 0, rows)]))
}
