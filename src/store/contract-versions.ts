import { max } from 'drizzle-orm'
import { firstVersion } from '../domain/contract-version.ts'
import type { Reader } from './database.ts'

/** Of deposit accounts and wallet accounts. It reads both tables whole. */
export async function newestVersionOfAccounts({ sql, tables }: Reader): Promise<number> {
  const found = await Promise.all(
    [tables.depositAccounts, tables.walletAccounts].map((table) =>
      sql.select({ version: max(table.contractVersion) }).from(table),
    ),
  )
  return Math.max(...found.map(([row]) => row?.version ?? firstVersion))
}
