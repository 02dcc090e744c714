import { and, count, countDistinct, desc, eq, gte, inArray, lt, or, type SQL, sql } from 'drizzle-orm'
import type { Address, Hex } from 'viem'
import type { Deposit, DepositStatus } from '../../domain/deposit.ts'
import { type Usd, usdFromMicros } from '../../domain/money.ts'
import { prepared, type Reader } from '../database.ts'

const selectDeposit = prepared(({ sql: queries, tables: { deposits } }) =>
  queries
    .select()
    .from(deposits)
    .where(eq(deposits.id, sql.placeholder('id'))),
)

/** The caller must check the project. */
export async function findDeposit(db: Reader, id: string): Promise<Deposit | undefined> {
  return (await selectDeposit(db, { id }))[0]
}

export type DepositFilter = {
  /** Without it, every project's deposits match. */
  projectId?: string
  statuses?: DepositStatus[]
  account?: Address
  recipient?: Address
  /** Matches the deposit address or the recipient. */
  party?: Address
  chainId?: number
  txHash?: Hex
  includeSpam?: boolean
}

export type DepositPage = { deposits: Deposit[]; nextCursor: number | undefined }

/** Newest first. `cursor` is the `nextCursor` of the page before. */
export async function listDeposits(
  { sql: queries, tables: { deposits } }: Reader,
  filter: DepositFilter,
  page: { limit: number; cursor?: number },
): Promise<DepositPage> {
  const { projectId, statuses, account, recipient, party, chainId, txHash, includeSpam } = filter
  const conditions: (SQL | false | undefined)[] = [
    projectId !== undefined && eq(deposits.projectId, projectId),
    statuses && inArray(deposits.status, statuses),
    account && eq(deposits.account, account),
    recipient && eq(deposits.recipient, recipient),
    party && or(eq(deposits.account, party), eq(deposits.recipient, party)),
    chainId !== undefined && eq(deposits.chainId, chainId),
    txHash && eq(deposits.txHash, txHash),
    !includeSpam && eq(deposits.isSpam, false),
    page.cursor !== undefined && lt(deposits.seq, page.cursor),
  ]
  const rows = await queries
    .select()
    .from(deposits)
    .where(and(...conditions.map((condition) => condition || undefined)))
    .orderBy(desc(deposits.seq))
    .limit(page.limit + 1)
  const shown = rows.slice(0, page.limit)
  return { deposits: shown, nextCursor: rows.length > shown.length ? shown.at(-1)?.seq : undefined }
}

/** Every match, newest first, a page at a time. */
export async function* eachDeposit(db: Reader, filter: DepositFilter): AsyncGenerator<Deposit> {
  let cursor: number | undefined
  do {
    const page = await listDeposits(db, filter, { limit: 500, cursor })
    yield* page.deposits
    cursor = page.nextCursor
  } while (cursor !== undefined)
}

export type DepositStats = { deposits: number; recipients: number; volume: Usd }

/** Of the deposits completed since a time in Unix milliseconds. */
export async function depositStats(db: Reader, projectId: string, since: number): Promise<DepositStats> {
  const { deposits } = db.tables
  const micros = sql`coalesce(sum(${deposits.valueMicros}), 0)`.mapWith(Number)
  const [row] = await db.sql
    .select({ deposits: count(), recipients: countDistinct(deposits.recipient), micros })
    .from(deposits)
    .where(and(eq(deposits.projectId, projectId), gte(deposits.completedAt, since)))
  return { deposits: row?.deposits ?? 0, recipients: row?.recipients ?? 0, volume: usdFromMicros(row?.micros ?? 0) }
}
