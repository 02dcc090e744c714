import { and, desc, eq } from 'drizzle-orm'
import type { Address, Hex } from 'viem'
import type { Session } from '../../domain/wallet.ts'
import type { Database, Reader } from '../database.ts'

export type SessionScope = { projectId: string; chainId: number; account: Address }

export function saveSession(db: Database, scope: SessionScope, session: Session): Promise<void> {
  return db.write(async (tx) => {
    await tx.sql.insert(tx.tables.walletSessions).values({ ...scope, id: session.sessionId, session })
  })
}

/** Newest first. `id` keeps only that session. */
export async function findSessions(
  db: Reader,
  { projectId, chainId, account }: SessionScope,
  { id, limit = 1 }: { id?: Hex; limit?: number },
): Promise<Session[]> {
  const { walletSessions: sessions } = db.tables
  const inScope = and(eq(sessions.account, account), eq(sessions.chainId, chainId), eq(sessions.projectId, projectId))
  const rows = await db.sql
    .select({ session: sessions.session })
    .from(sessions)
    .where(and(inScope, id && eq(sessions.id, id)))
    .orderBy(desc(sessions.seq))
    .limit(limit)
  return rows.map((row) => row.session)
}
