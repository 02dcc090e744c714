import { and, eq } from 'drizzle-orm'
import type { Hex } from 'viem'
import type { Database, Reader } from './database.ts'
import type { Tables } from './tables/all.ts'

export type Recovered = Omit<Tables['recovered']['$inferSelect'], 'recordedAt'>

/** Whether `belay recover` has accounted for this escrow or fill. */
export async function isRecovered({ sql, tables: { recovered } }: Reader, chainId: number, id: Hex): Promise<boolean> {
  const rows = await sql
    .select({ id: recovered.id })
    .from(recovered)
    .where(and(eq(recovered.chainId, chainId), eq(recovered.id, id)))
  return rows.length > 0
}

export function recordRecovered(db: Database, found: readonly Recovered[]): Promise<void> {
  return db.write(async ({ sql, tables: { recovered } }) => {
    for (const row of found)
      await sql
        .insert(recovered)
        .values({ ...row, recordedAt: Date.now() })
        .onConflictDoNothing()
  })
}
