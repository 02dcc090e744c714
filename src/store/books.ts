import { and, desc, eq, gt, gte, inArray, lt, lte, min } from 'drizzle-orm'
import type { Address, Hex } from 'viem'
import type { ActionKind } from '../domain/action.ts'
import type { Checkpoint, Entry } from '../domain/books.ts'
import type { Database, Reader, Transaction } from './database.ts'

const keptCheckpoints = 100
const pageSize = 500

/** Newest first. */
export function checkpointsOf(
  { sql, tables }: Reader,
  chainId: number,
  limit = keptCheckpoints,
): Promise<Checkpoint[]> {
  const { bookCheckpoints: rows } = tables
  return sql.select().from(rows).where(eq(rows.chainId, chainId)).orderBy(desc(rows.blockNumber)).limit(limit)
}

/** Every chain that has books, with the time at which they open. */
export function bookedChains({ sql, tables }: Reader): Promise<{ chainId: number; openedAt: number }[]> {
  const { bookCheckpoints: rows } = tables
  return sql
    .select({ chainId: rows.chainId, openedAt: min(rows.at).mapWith(Number) })
    .from(rows)
    .groupBy(rows.chainId)
    .orderBy(rows.chainId)
}

async function insertEntries(tx: Transaction, entries: readonly Entry[]): Promise<void> {
  for (let start = 0; start < entries.length; start += pageSize)
    await tx.sql.insert(tx.tables.bookEntries).values(entries.slice(start, start + pageSize))
}

export type Posting = {
  /** The newest checkpoint that the writer saw. If there is another by now, nothing is written. */
  newest: Checkpoint | undefined
  /** What is stored of later blocks has left the chain. */
  keepThrough: number
  entries: readonly Entry[]
  checkpoint: Checkpoint
}

/** Stores entries together with the checkpoint that they lead to. Says whether it did. */
export function postEntries(db: Database, { newest, keepThrough, entries, checkpoint }: Posting): Promise<boolean> {
  const { bookEntries, bookCheckpoints: rows } = db.tables
  const { chainId } = checkpoint
  return db.write(async (tx) => {
    await tx.lock(`books:${chainId}`)
    const stored = await checkpointsOf(tx, chainId)
    if (stored[0]?.blockHash !== newest?.blockHash) return false
    const ofChain = eq(rows.chainId, chainId)
    await tx.sql.delete(rows).where(and(ofChain, gt(rows.blockNumber, keepThrough)))
    await tx.sql
      .delete(bookEntries)
      .where(and(eq(bookEntries.chainId, chainId), gt(bookEntries.blockNumber, keepThrough)))
    // The first one stays, as it dates the books.
    const dropped = stored.length === keptCheckpoints && stored.at(-2)
    if (dropped) await tx.sql.delete(rows).where(and(ofChain, eq(rows.blockNumber, dropped.blockNumber)))
    await insertEntries(tx, entries)
    await tx.sql.insert(rows).values(checkpoint)
    return true
  })
}

export type EntryFilter = { chainId: number; throughBlock: number; sinceMs: number; kinds?: Entry['kind'][] }

export async function* storedEntries({ sql, tables }: Reader, filter: EntryFilter): AsyncGenerator<Entry[]> {
  const { bookEntries: rows } = tables
  const wanted = and(
    eq(rows.chainId, filter.chainId),
    lte(rows.blockNumber, filter.throughBlock),
    gte(rows.at, filter.sinceMs),
    filter.kinds && inArray(rows.kind, filter.kinds),
  )
  for (let before: number | undefined = Number.MAX_SAFE_INTEGER; before !== undefined; ) {
    const page: (Entry & { seq: number })[] = await sql
      .select()
      .from(rows)
      .where(and(wanted, lt(rows.seq, before)))
      .orderBy(desc(rows.seq))
      .limit(pageSize)
    yield page
    before = page[pageSize - 1]?.seq
  }
}

export type KnownActions = ReadonlyMap<Hex, { owner: string; kind: ActionKind }>

export async function knownActions({ sql, tables: { actions } }: Reader, ids: Hex[]): Promise<KnownActions> {
  const { id, owner, kind } = actions
  const rows = await sql.select({ id, owner, kind }).from(actions).where(inArray(id, ids))
  return new Map(rows.map((row) => [row.id, row]))
}

export async function isAdopted({ sql, tables: { adoptedTransactions: rows } }: Reader, txHash: Hex): Promise<boolean> {
  return (await sql.select().from(rows).where(eq(rows.txHash, txHash))).length > 0
}

/** Makes a transaction Belay's own. If it is in the stored books already, `entries` take the place of its own. */
export function adoptTransaction(db: Database, txHash: Hex, entries: readonly [Entry, ...Entry[]]): Promise<void> {
  const { bookEntries: rows, adoptedTransactions } = db.tables
  const [{ chainId, blockNumber }] = entries
  return db.write(async (tx) => {
    await tx.lock(`books:${chainId}`)
    await tx.sql.insert(adoptedTransactions).values({ txHash }).onConflictDoNothing()
    const replaced = await tx.sql
      .delete(rows)
      .where(and(eq(rows.chainId, chainId), eq(rows.blockNumber, blockNumber), eq(rows.txHash, txHash)))
      .returning({ seq: rows.seq })
    if (replaced.length > 0) await insertEntries(tx, entries)
  })
}

export async function isPayoutAddress({ sql, tables }: Reader, address: Address): Promise<boolean> {
  const { projects, appFeeWithdrawals: paid } = tables
  const now = await sql.select({ id: projects.id }).from(projects).where(eq(projects.payoutAddress, address)).limit(1)
  const before = await sql.select({ id: paid.id }).from(paid).where(eq(paid.payoutAddress, address)).limit(1)
  return now.length + before.length > 0
}

/** Those of the intents that ended without a delivery. */
export async function undeliveredAmong({ sql, tables: { intents } }: Reader, ids: string[]): Promise<Set<string>> {
  const found = new Set<string>()
  for (let start = 0; start < ids.length; start += pageSize) {
    const among = inArray(intents.id, ids.slice(start, start + pageSize))
    const ended = inArray(intents.status, ['FAILED', 'EXPIRED'])
    for (const { id } of await sql.select({ id: intents.id }).from(intents).where(and(among, ended))) found.add(id)
  }
  return found
}
