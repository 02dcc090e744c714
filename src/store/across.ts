import { and, eq, gte, inArray, lt, or } from 'drizzle-orm'
import type { Address } from 'viem'
import type { TxHash } from '../domain/address.ts'
import { ownerOf } from '../domain/intent.ts'
import type { BridgeLayer } from '../domain/order.ts'
import { transferOwner } from '../domain/transfer.ts'
import { inChunks } from './chunks.ts'
import type { Database, Reader } from './database.ts'
import type { BlockRanges } from './tables/across.ts'
import type { Tables } from './tables/all.ts'

export type RefundEntry = Omit<Tables['acrossRefunds']['$inferSelect'], 'recordedAt'>
export type RefundSearch = { chainId: number; ranges: BlockRanges; startedAt: number }

const keepEntriesMs = 30 * 86_400_000

export async function readRefundSearch(db: Reader, chainId: number): Promise<RefundSearch> {
  const { acrossSearches } = db.tables
  const [row] = await db.sql.select().from(acrossSearches).where(eq(acrossSearches.chainId, chainId))
  return row ?? { chainId, ranges: [], startedAt: Date.now() }
}

/** Stores a search's progress together with what it found. */
export function saveRefundSearch(db: Database, search: RefundSearch, entries: readonly RefundEntry[]): Promise<void> {
  const recordedAt = Date.now()
  return db.write(async ({ sql, tables: { acrossSearches, acrossRefunds } }) => {
    await sql.insert(acrossSearches).values(search).onConflictDoUpdate({ target: acrossSearches.chainId, set: search })
    await sql.delete(acrossRefunds).where(lt(acrossRefunds.recordedAt, recordedAt - keepEntriesMs))
    for (const chunk of inChunks(entries))
      await sql
        .insert(acrossRefunds)
        .values(chunk.map((entry) => ({ ...entry, recordedAt })))
        .onConflictDoNothing()
  })
}

export function refundEntriesOf(db: Reader, chainId: number, owner: Address, token: Address): Promise<RefundEntry[]> {
  const { acrossRefunds: refunds } = db.tables
  return db.sql
    .select()
    .from(refunds)
    .where(and(eq(refunds.chainId, chainId), eq(refunds.owner, owner), eq(refunds.token, token)))
}

/** `owner` names its actions. `refundTx` is set once it has been credited with a refund. */
export type Undelivered = { owner: string; refundTx: TxHash | undefined }

/** A payer's intents on a bridge that are not known to be delivered. Those that ended before `since` are left out. */
export async function undeliveredIntents(
  db: Reader,
  layer: BridgeLayer,
  payer: Address,
  since: number,
): Promise<Undelivered[]> {
  const { intents } = db.tables
  const rows = await db.sql
    .select({ id: intents.id, progress: intents.progress })
    .from(intents)
    .where(
      and(
        eq(intents.account, payer),
        eq(intents.layer, layer),
        or(eq(intents.status, 'PENDING'), and(eq(intents.status, 'EXPIRED'), gte(intents.updatedAt, since))),
      ),
    )
  return rows.map(({ id, progress }) => ({ owner: ownerOf(id), refundTx: progress.origins[0]?.refund?.txHash }))
}

/** The treasury's own transfers that are not known to be delivered. */
export async function undeliveredTransfers(db: Reader): Promise<Undelivered[]> {
  const { transfers } = db.tables
  const rows = await db.sql
    .select({ id: transfers.id, progress: transfers.progress })
    .from(transfers)
    .where(inArray(transfers.status, ['sending', 'in-flight', 'awaiting-refund', 'refunded']))
  return rows
    .filter(({ progress }) => !progress.delivery)
    .map(({ id, progress }) => ({ owner: transferOwner(id), refundTx: progress.refund?.txHash }))
}
