import { and, asc, eq, gt, gte, isNull, lte, or, sql } from 'drizzle-orm'
import type { AccountId } from '../domain/address.ts'
import type { Progress } from '../domain/intent.ts'
import type { Stake, StakeTotal } from '../domain/stake.ts'
import { type Database, placeholders, prepared, type Reader, type Transaction, type Write } from './database.ts'
import { fromStoredJson } from './json.ts'

const { placeholder } = sql

const selectOwn = prepared(({ sql: queries, tables: { stakes } }) => {
  const { chainId, projectId, account, micros, claimId, claimRevision, blockNumber, lostUntil } = stakes
  return queries
    .select({ chainId, projectId, account, micros, claimId, claimRevision, blockNumber, lostUntil })
    .from(stakes)
    .where(eq(stakes.intentId, placeholder('intentId')))
})

export function storedStakes(db: Reader, intentId: string): Promise<Stake[]> {
  return selectOwn(db, { intentId })
}

const selectTotals = prepared(({ sql: queries, tables: { stakes, actions } }) => {
  // If the claim has moved since, as in a reorg, its escrow counts as unmined until the intent's worker has looked.
  const block = sql<
    number | null
  >`case when ${actions.revision} = ${stakes.claimRevision} then ${stakes.blockNumber} end`
  const projectId = sql<string | null>`case when ${block} is null then ${stakes.projectId} end`
  const account = sql<AccountId | null>`case when ${block} is null then ${stakes.account} end`
  return queries
    .select({
      chainId: stakes.chainId,
      lostUntil: stakes.lostUntil,
      blockNumber: sql<number | null>`${block}`.mapWith(Number),
      projectId,
      account,
      micros: sql`sum(${stakes.micros})`.mapWith(Number),
    })
    .from(stakes)
    .leftJoin(actions, eq(actions.id, stakes.claimId))
    .where(
      and(
        sql`(${block} is null or ${actions.state} <> 'final')`,
        or(isNull(stakes.lostUntil), gt(stakes.lostUntil, placeholder('now'))),
      ),
    )
    .groupBy(stakes.chainId, stakes.lostUntil, block, projectId, account)
})

/** All that is at stake, and the losses that still count. */
export function stakeTotals(db: Reader): Promise<StakeTotal[]> {
  return selectTotals(db, { now: Date.now() })
}

/** A fill that may be sent only if the limits have room for it. */
export type Admission = { stakes: readonly Stake[]; fits(totals: readonly StakeTotal[]): boolean }

/** Call it before the transaction's writes. Admissions that share a chain or the credit caps take turns. */
export async function isAdmitted(tx: Transaction, { stakes, fits }: Admission): Promise<boolean> {
  const credit = stakes.some(({ blockNumber }) => blockNumber === null) ? ['stakes:credit'] : []
  await tx.lock(...credit, ...stakes.map(({ chainId }) => `stakes:${chainId}`))
  return fits(await stakeTotals(tx))
}

const insertStake = prepared(({ sql: queries, tables }) =>
  queries.insert(tables.stakes).values({
    ...placeholders('intentId', 'chainId', 'projectId', 'account', 'micros'),
    ...placeholders('claimId', 'claimRevision', 'blockNumber', 'lostUntil'),
  }),
)
const deleteOwn = prepared(({ sql: queries, tables: { stakes } }) =>
  queries.delete(stakes).where(eq(stakes.intentId, placeholder('intentId'))),
)

export async function replaceStakes(tx: Transaction, intentId: string, stakes: readonly Stake[]): Promise<void> {
  await deleteOwn(tx, { intentId })
  for (const stake of stakes) await insertStake(tx, { intentId, ...stake })
  if (stakes.some(({ lostUntil }) => lostUntil !== null))
    await tx.sql.delete(tx.tables.stakes).where(lte(tx.tables.stakes.lostUntil, Date.now()))
}

const backfilled = 'stakes-backfilled'

/** False for a database of a release that kept its exposure in memory. */
export async function areStakesStored({ sql: queries, tables: { settings } }: Reader): Promise<boolean> {
  return (await queries.select().from(settings).where(eq(settings.name, backfilled))).length > 0
}

/** Writes nothing once some worker has ended the backfill, as intents advance from then on. */
function whileBackfilling(db: Database, write: Write): Promise<void> {
  return db.write(async (tx) => {
    await tx.lock(backfilled)
    if (!(await areStakesStored(tx))) await write(tx)
  })
}

export function backfillStakes(db: Database, intentId: string, stakes: readonly Stake[]): Promise<void> {
  return whileBackfilling(db, (tx) => replaceStakes(tx, intentId, stakes))
}

export function endBackfill(db: Database): Promise<void> {
  return whileBackfilling(db, async ({ sql: queries, tables }) => {
    await queries.insert(tables.settings).values({ name: backfilled, value: 'true' })
  })
}

function hasFailedOrigin(progress: string): boolean {
  try {
    return fromStoredJson<Progress>(progress, 'progress').origins.some(({ failed }) => failed)
  } catch {
    return false
  }
}

/** Intents created since a time that were filled although an escrow of theirs never opened. It reads them all. */
export async function unpaidIntentIds({ sql: queries, tables: { intents } }: Reader, since: number): Promise<string[]> {
  const ids: string[] = []
  for (let after: number | undefined = 0; after !== undefined; ) {
    const page: { seq: number; id: string; progress: string }[] = await queries
      .select({ seq: intents.seq, id: intents.id, progress: sql<string>`${intents.progress}` })
      .from(intents)
      .where(and(eq(intents.status, 'COMPLETED'), gt(intents.seq, after), gte(intents.createdAt, since)))
      .orderBy(asc(intents.seq))
      .limit(5000)
    ids.push(...page.filter(({ progress }) => hasFailedOrigin(progress)).map(({ id }) => id))
    after = page.at(-1)?.seq
  }
  return ids
}
