import { eq, sql } from 'drizzle-orm'
import type { Address } from 'viem'
import { type Database, prepared, type Reader } from '../database.ts'

const selectKeys = prepared(({ sql: queries, tables: { senderKeys } }) =>
  queries
    .select({ address: senderKeys.address })
    .from(senderKeys)
    .where(eq(senderKeys.chainId, sql.placeholder('chainId')))
    .orderBy(senderKeys.address),
)

/** Empty until a worker has run. */
export async function senderAddresses(db: Reader, chainId: number): Promise<Address[]> {
  return (await selectKeys(db, { chainId })).map((row) => row.address)
}

export function publishSenders(db: Database, chainId: number, addresses: readonly Address[]): Promise<void> {
  return db.write(async ({ sql: queries, tables: { senderKeys } }) => {
    await queries.delete(senderKeys).where(eq(senderKeys.chainId, chainId))
    for (const address of addresses) await queries.insert(senderKeys).values({ chainId, address }).onConflictDoNothing()
  })
}
