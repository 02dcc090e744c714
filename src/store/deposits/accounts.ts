import { gt, inArray } from 'drizzle-orm'
import type { Address } from 'viem'
import type { DepositAccount } from '../../domain/deposit.ts'
import { whereAnyOf } from '../chunks.ts'
import type { Database, Reader } from '../database.ts'

export type StoredAccount = DepositAccount & { seq: number; createdAt: number }

/** Signalled when an account is registered. */
export const accountsTopic = 'deposit-accounts'

/** Saving an account again changes nothing. */
export function saveDepositAccounts(db: Database, accounts: readonly DepositAccount[]): Promise<void> {
  return db.write(async (tx) => {
    // One writer at a time, so that `seq` order is commit order and a reader that pages by it skips nothing.
    await tx.lock(accountsTopic)
    const rows = accounts.map((account) => ({ ...account, createdAt: Date.now() }))
    await tx.sql.insert(tx.tables.depositAccounts).values(rows).onConflictDoNothing()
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
