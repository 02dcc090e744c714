import { and, eq, gt, inArray, isNull, lte, or, sql } from 'drizzle-orm'
import type { Address } from 'viem'
import type { Deposit } from '../../domain/deposit.ts'
import { prepared, type Reader } from '../database.ts'

const { placeholder } = sql

const selectDue = prepared(({ sql: queries, tables: { deposits } }) =>
  queries
    .select()
    .from(deposits)
    .where(lte(deposits.dueAt, placeholder('now')))
    .orderBy(deposits.dueAt, deposits.seq)
    .limit(placeholder('limit')),
)

/** The longest overdue first. */
export function dueDeposits(db: Reader, now: number, limit: number): Promise<Deposit[]> {
  return selectDue(db, { now, limit })
}

const selectAwaiting = prepared(({ sql: queries, tables: { deposits, intents } }) => {
  const { id, chainId, account, awaits, intentVersion } = deposits
  return queries
    .select({ id, chainId, account, awaits, intentVersion, latestVersion: intents.version })
    .from(deposits)
    .leftJoin(intents, eq(intents.id, deposits.intentId))
    .where(sql`${awaits} in ('intent', 'pull', 'refund')`)
})

export type Awaiting = Pick<Deposit, 'id' | 'chainId' | 'account'> & { mayMove: boolean }

/** Every deposit that waits on an intent or an action. */
export async function awaitingDeposits(db: Reader): Promise<Awaiting[]> {
  return (await selectAwaiting(db)).map((row) => ({
    ...row,
    mayMove: row.awaits !== 'intent' || row.latestVersion !== row.intentVersion,
  }))
}

/** The deposits whose funds had not left these accounts for good at a block. Spam is left out. */
export function unspentDeposits(
  { sql: queries, tables: { deposits } }: Reader,
  at: { chainId: number; accounts: Address[]; blockNumber: number },
): Promise<Deposit[]> {
  const isUnspent = or(isNull(deposits.spentAtBlock), gt(deposits.spentAtBlock, at.blockNumber))
  // Adding zero keeps SQLite off the indexes that start with the chain, which match most rows.
  const isOnChain = sql`${deposits.chainId} + 0 = ${at.chainId}`
  return queries
    .select()
    .from(deposits)
    .where(and(inArray(deposits.account, at.accounts), isOnChain, eq(deposits.isSpam, false), isUnspent))
    .orderBy(deposits.seq)
}

export function depositsAbove({ sql: queries, tables }: Reader, chainId: number, block: number): Promise<Deposit[]> {
  const { deposits } = tables
  return queries
    .select()
    .from(deposits)
    .where(and(eq(deposits.chainId, chainId), gt(deposits.blockNumber, block)))
}

export async function findByTransfer(db: Reader, chainId: number, transferKey: string): Promise<Deposit | undefined> {
  const { deposits } = db.tables
  const isTransfer = and(eq(deposits.chainId, chainId), eq(deposits.transferKey, transferKey))
  return (await db.sql.select().from(deposits).where(isTransfer))[0]
}

export async function isPermitTaken({ sql: queries, tables: { deposits } }: Reader, key: string): Promise<boolean> {
  return (await queries.select({ id: deposits.id }).from(deposits).where(eq(deposits.permitKey, key))).length > 0
}
