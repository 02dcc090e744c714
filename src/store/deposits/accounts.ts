import { desc, gt, inArray } from 'drizzle-orm'
import type { Address } from 'viem'
import type { DepositAccount } from '../../domain/deposit.ts'
import { whereAnyOf } from '../chunks.ts'
import type { Database, Reader } from '../database.ts'

export type StoredAccount = DepositAccount & { seq: number; createdAt: number }

/** Signalled when an account is registered. */
export const accountsTopic = 'deposit-accounts'

/** Saving an account again only marks it as active. */
export function saveDepositAccounts(db: Database, accounts: readonly DepositAccount[]): Promise<void> {
  return db.write(async (tx) => {
    // One writer at a time, so that `seq` order is commit order and a reader that pages by it skips nothing.
    await tx.lock(accountsTopic)
    const { depositAccounts } = tx.tables
    const activeAt = Date.now()
    await tx.sql
      .insert(depositAccounts)
      .values(accounts.map((account) => ({ ...account, createdAt: activeAt, activeAt })))
      .onConflictDoUpdate({ target: depositAccounts.address, set: { activeAt } })
    tx.signal(accountsTopic)
  })
}

/** Which of these are deposit addresses, in any project. The index is the watch list, so none is kept in memory. */
export async function knownAddresses({ sql, tables }: Reader, addresses: readonly Address[]): Promise<Set<Address>> {
  const { address } = tables.depositAccounts
  const rows = await whereAnyOf(addresses, (some) =>
    sql.select({ address }).from(tables.depositAccounts).where(inArray(address, some)),
  )
  return new Set(rows.map((row) => row.address))
}

export async function findDepositAccounts(
  { sql, tables: { depositAccounts } }: Reader,
  addresses: readonly Address[],
): Promise<Map<Address, StoredAccount>> {
  const rows = await whereAnyOf(addresses, (some) =>
    sql.select().from(depositAccounts).where(inArray(depositAccounts.address, some)),
  )
  return new Map(rows.map((row) => [row.address, row]))
}

export async function findDepositAccount(db: Reader, address: Address): Promise<StoredAccount | undefined> {
  return (await findDepositAccounts(db, [address])).get(address)
}

/** Those that were last registered or paid, the latest first. Spam and rejected deposits do not count. */
export async function activeAddresses({ sql, tables }: Reader, limit: number): Promise<Address[]> {
  const { depositAccounts: accounts, deposits } = tables
  const [registered, paid] = await Promise.all([
    sql
      .select({ address: accounts.address, at: accounts.activeAt })
      .from(accounts)
      .where(gt(accounts.activeAt, 0))
      .orderBy(desc(accounts.activeAt))
      .limit(limit),
    sql
      .select({ address: deposits.account, at: deposits.createdAt, status: deposits.status })
      .from(deposits)
      .orderBy(desc(deposits.seq))
      .limit(limit),
  ])
  const latest = [...registered, ...paid.filter(({ status }) => status !== 'ignored' && status !== 'rejected')]
  return [...new Set(latest.sort((a, b) => (b.at ?? 0) - (a.at ?? 0)).map(({ address }) => address))].slice(0, limit)
}

export type ListedAccount = Pick<StoredAccount, 'seq' | 'address' | 'createdAt'>

/** Oldest first. */
export function depositAccountsAfter({ sql, tables }: Reader, after: number, limit: number): Promise<ListedAccount[]> {
  const { seq, address, createdAt } = tables.depositAccounts
  return sql
    .select({ seq, address, createdAt })
    .from(tables.depositAccounts)
    .where(gt(seq, after))
    .orderBy(seq)
    .limit(limit)
}
