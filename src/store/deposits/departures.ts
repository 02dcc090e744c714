import { and, eq, gt, gte } from 'drizzle-orm'
import type { Departure, Deposit } from '../../domain/deposit.ts'
import { inChunks } from '../chunks.ts'
import type { Reader, Transaction } from '../database.ts'

export async function insertDepartures(tx: Transaction, chainId: number, found: readonly Departure[]): Promise<void> {
  for (const chunk of inChunks(found))
    await tx.sql.insert(tx.tables.depositDepartures).values(chunk.map((departure) => ({ ...departure, chainId })))
}

export async function dropDeparturesAbove({ sql, tables }: Transaction, chainId: number, fork: number): Promise<void> {
  const { depositDepartures: departures } = tables
  await sql.delete(departures).where(and(eq(departures.chainId, chainId), gt(departures.blockNumber, fork)))
}

/** What has left a deposit's account since the deposit's block, oldest first. */
export function departuresSince(
  { sql, tables: { depositDepartures: departures } }: Reader,
  { account, chainId, blockNumber }: Deposit,
): Promise<Departure[]> {
  return sql
    .select()
    .from(departures)
    .where(
      and(eq(departures.account, account), eq(departures.chainId, chainId), gte(departures.blockNumber, blockNumber)),
    )
    .orderBy(departures.blockNumber, departures.seq)
}
