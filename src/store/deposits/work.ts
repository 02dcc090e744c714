import { and, desc, eq, gt, inArray, isNull, like, lte, or, sql } from 'drizzle-orm'
import type { Address } from 'viem'
import type { Deposit } from '../../domain/deposit.ts'
import { whereAnyOf } from '../chunks.ts'
import { prepared, type Reader } from '../database.ts'

const { placeholder } = sql

export type DepositRef = Pick<Deposit, 'id' | 'projectId' | 'chainId' | 'account' | 'version'>

const selectDue = prepared(({ sql: queries, tables: { deposits } }) => {
  const { id, projectId, chainId, account, version, dueAt, seq } = deposits
  const turn = sql<number>`row_number() over (partition by ${projectId}, ${chainId} order by ${dueAt}, ${seq})`.as(
    'turn',
  )
  const due = queries
    .select({ id, projectId, chainId, account, version, dueAt, seq, turn })
    .from(deposits)
    .where(lte(dueAt, placeholder('by')))
    .as('due')
  return queries
    .select({ id: due.id, projectId: due.projectId, chainId: due.chainId, account: due.account, version: due.version })
    .from(due)
    .where(lte(due.turn, placeholder('limit')))
    .orderBy(due.dueAt, due.seq)
})

/** The longest overdue first. The limit is for each project on each chain, so that no backlog hides another. */
export function dueDeposits(db: Reader, by: number, limit: number): Promise<DepositRef[]> {
  return selectDue(db, { by, limit })
}

const selectAwaiting = prepared(({ sql: queries, tables: { deposits, intents } }) => {
  const { id, projectId, chainId, account, version, awaits, intentVersion } = deposits
  return queries
    .select({ id, projectId, chainId, account, version, awaits, intentVersion, latestVersion: intents.version })
    .from(deposits)
    .leftJoin(intents, eq(intents.id, deposits.intentId))
    .where(sql`${awaits} in ('intent', 'pull', 'refund')`)
})

export type Awaiting = DepositRef & { isBehindIntent: boolean }

/** Every deposit that waits on an intent or an action. */
export async function awaitingDeposits(db: Reader): Promise<Awaiting[]> {
  return (await selectAwaiting(db)).map((row) => ({
    ...row,
    isBehindIntent: row.awaits === 'intent' && row.latestVersion !== row.intentVersion,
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

/** By transfer key. */
export async function findByTransfers(db: Reader, chainId: number, keys: string[]): Promise<Map<string, Deposit>> {
  const { deposits } = db.tables
  const rows = await whereAnyOf(keys, (some) =>
    db.sql
      .select()
      .from(deposits)
      .where(and(eq(deposits.chainId, chainId), inArray(deposits.transferKey, some))),
  )
  return new Map(rows.map((row) => [row.transferKey, row]))
}

/** Ends the key of a deposit whose own transfer is unknown. */
export const byBalanceSuffix = ':balance'

export function isByBalance({ transferKey }: Pick<Deposit, 'transferKey'>): boolean {
  return transferKey.endsWith(byBalanceSuffix)
}

export function foundByBalance(
  { sql: queries, tables: { deposits } }: Reader,
  chainId: number,
  accounts: Address[],
): Promise<Deposit[]> {
  const isMatch = and(sql`${deposits.chainId} + 0 = ${chainId}`, like(deposits.transferKey, `%${byBalanceSuffix}`))
  return whereAnyOf(accounts, (some) =>
    queries
      .select()
      .from(deposits)
      .where(and(inArray(deposits.account, some), isMatch)),
  )
}

/** These accounts' deposits that wait on one kind of thing, oldest first. */
export function depositsAwaiting(
  { sql: queries, tables: { deposits } }: Reader,
  awaits: NonNullable<Deposit['awaits']>,
  { chainId, accounts }: { chainId: number; accounts: Address[] },
): Promise<Deposit[]> {
  return whereAnyOf(accounts, (some) =>
    queries
      .select()
      .from(deposits)
      .where(
        and(eq(deposits.awaits, awaits), inArray(deposits.account, some), sql`${deposits.chainId} + 0 = ${chainId}`),
      )
      .orderBy(deposits.seq),
  )
}

/** These accounts' failed and rejected deposits that nothing will move. */
export function stuckDeposits(
  { sql: queries, tables: { deposits } }: Reader,
  chainId: number,
  accounts: Address[],
): Promise<Deposit[]> {
  // The expressions keep SQLite on the index of accounts.
  const isStuck = sql`${deposits.chainId} + 0 = ${chainId} and ${deposits.status} || '' in ('failed', 'rejected') and ${deposits.dueAt} + 0 is null`
  return whereAnyOf(accounts, (some) =>
    queries
      .select()
      .from(deposits)
      .where(and(inArray(deposits.account, some), isStuck)),
  )
}

/** Every token that was listed when a deposit of it came. */
export async function depositedTokens(
  { sql: queries, tables: { deposits } }: Reader,
  chainId: number,
): Promise<Address[]> {
  const isListed = and(eq(deposits.chainId, chainId), eq(deposits.isSpam, false))
  return (await queries.selectDistinct({ token: deposits.token }).from(deposits).where(isListed)).map(
    ({ token }) => token,
  )
}

/** The token's latest deposit that was given a value in dollars. */
export async function lastValued(
  { sql: queries, tables: { deposits } }: Reader,
  { chainId, token }: Pick<Deposit, 'chainId' | 'token'>,
): Promise<Pick<Deposit, 'amount' | 'valueMicros'> | undefined> {
  const [row] = await queries
    .select({ amount: deposits.amount, valueMicros: deposits.valueMicros })
    .from(deposits)
    // Below a cent, the rounding would distort the rate.
    .where(and(eq(deposits.chainId, chainId), eq(deposits.token, token), gt(deposits.valueMicros, 10_000)))
    .orderBy(desc(deposits.blockNumber))
    .limit(1)
  return row
}

export async function isPermitTaken({ sql: queries, tables: { deposits } }: Reader, key: string): Promise<boolean> {
  return (await queries.select({ id: deposits.id }).from(deposits).where(eq(deposits.permitKey, key))).length > 0
}
