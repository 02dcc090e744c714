import { and, eq, sql } from 'drizzle-orm'
import { prepared, type Reader, type Transaction } from '../database.ts'
import type { Tables } from '../tables/all.ts'

/** How far a chain has been searched for deposits. Version 0 is a cursor that is not stored yet. */
export type Cursor = Tables['depositCursors']['$inferSelect']

const selectCursor = prepared(({ sql: queries, tables: { depositCursors } }) =>
  queries
    .select()
    .from(depositCursors)
    .where(eq(depositCursors.chainId, sql.placeholder('chainId'))),
)

export async function readCursor(db: Reader, chainId: number): Promise<Cursor | undefined> {
  return (await selectCursor(db, { chainId }))[0]
}

export function scannedThrough(cursor: Cursor | undefined): number {
  return cursor?.checkpoints.at(-1)?.number ?? -1
}

/** False if another worker has moved it since it was read. Whatever the move found must then be dropped too. */
export async function moveCursor(tx: Transaction, cursor: Cursor, change: Partial<Cursor>): Promise<boolean> {
  const { depositCursors: cursors } = tx.tables
  const next = { ...cursor, ...change, version: cursor.version + 1 }
  const isUnmoved = and(eq(cursors.chainId, cursor.chainId), eq(cursors.version, cursor.version))
  const written = await (cursor.version === 0
    ? tx.sql.insert(cursors).values(next).onConflictDoNothing().returning({ chainId: cursors.chainId })
    : tx.sql.update(cursors).set(next).where(isUnmoved).returning({ chainId: cursors.chainId }))
  return written.length > 0
}
