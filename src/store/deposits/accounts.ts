import { gt, inArray } from 'drizzle-orm'
import type { Address } from 'viem'
import type { DepositAccount } from '../../domain/deposit.ts'
import type { Database, Reader } from '../database.ts'

export type StoredAccount = DepositAccount & { seq: number; createdAt: number }

/** Signalled when an account is registered. */
export const accountsTopic = 'deposit-accounts'

const addressesPerQuery = 500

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
export async function findDepositAccounts(
  { sql, tables: { depositAccounts } }: Reader,
  addresses: readonly Address[],
): Promise<Map<Address, StoredAccount>> {
  const distinct = [...new Set(addresses)]
  const found = new Map<Address, StoredAccount>()
  for (let start = 0; start < distinct.length; start += addressesPerQuery) {
    const wanted = inArray(depositAccounts.address, distinct.slice(start, start + addressesPerQuery))
    for (const row of await sql.select().from(depositAccounts).where(wanted)) found.set(row.address, row)
  }
  return found
}

export async function findDepositAccount(db: Reader, address: Address): Promise<StoredAccount | undefined> {
  return (await findDepositAccounts(db, [address])).get(address)
}

/** Oldest first. */
export function depositAccountsAfter({ sql, tables }: Reader, seq: number, limit: number): Promise<StoredAccount[]> {
  const { depositAccounts } = tables
  return sql
    .select()
    .from(depositAccounts)
    .where(gt(depositAccounts.seq, seq))
    .orderBy(depositAccounts.seq)
    .limit(limit)
}
