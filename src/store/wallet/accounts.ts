import { and, count, eq, gt, sql } from 'drizzle-orm'
import type { Address } from 'viem'
import type { WalletAccount } from '../../domain/wallet.ts'
import { type Database, prepared, type Reader } from '../database.ts'

const { placeholder } = sql

const selectByAddress = prepared(({ sql: queries, tables: { walletAccounts: accounts } }) =>
  queries
    .select()
    .from(accounts)
    .where(and(eq(accounts.projectId, placeholder('projectId')), eq(accounts.address, placeholder('address')))),
)

export async function findAccount(db: Reader, projectId: string, address: Address): Promise<WalletAccount | undefined> {
  return (await selectByAddress(db, { projectId, address }))[0]
}

export async function findAccountById(db: Reader, projectId: string, id: string): Promise<WalletAccount | undefined> {
  const { walletAccounts: accounts } = db.tables
  const [row] = await db.sql
    .select()
    .from(accounts)
    .where(and(eq(accounts.projectId, projectId), eq(accounts.id, id)))
  return row
}

/** Changes nothing if the project has the address or the id already. */
export function saveAccount(db: Database, account: WalletAccount): Promise<void> {
  return db.write(async (tx) => {
    await tx.sql.insert(tx.tables.walletAccounts).values(account).onConflictDoNothing()
  })
}

export type AccountPage = { accounts: WalletAccount[]; total: number; nextCursor: number | undefined }

/** Oldest first. */
export async function listAccounts(
  db: Reader,
  { projectId, signer }: Pick<WalletAccount, 'projectId' | 'signer'>,
  { limit, cursor = 0 }: { limit: number; cursor?: number },
): Promise<AccountPage> {
  const { walletAccounts: accounts } = db.tables
  const isOwn = and(eq(accounts.projectId, projectId), eq(accounts.signer, signer))
  const rows = await db.sql
    .select()
    .from(accounts)
    .where(and(isOwn, gt(accounts.seq, cursor)))
    .orderBy(accounts.seq)
    .limit(limit + 1)
  const [counted] = await db.sql.select({ total: count() }).from(accounts).where(isOwn)
  const shown = rows.slice(0, limit)
  return {
    accounts: shown,
    total: counted?.total ?? 0,
    nextCursor: rows.length > limit ? shown.at(-1)?.seq : undefined,
  }
}
