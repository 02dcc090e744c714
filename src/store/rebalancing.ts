import { and, desc, eq, inArray, lt } from 'drizzle-orm'
import type { Address } from 'viem'
import type { NewAction } from '../domain/action.ts'
import { nativeToken } from '../domain/address.ts'
import { isTransient } from '../domain/errors.ts'
import { type Balance, notSpent, type Reservation } from '../domain/reservation.ts'
import {
  isOpenTransfer,
  openTransferStatuses,
  type Transfer,
  type TransferPlan,
  type TransferProgress,
  transferOwner,
} from '../domain/transfer.ts'
import { queueActions } from './actions.ts'
import { type Database, prepared, type Reader } from './database.ts'
import { markSpent, reserve } from './reservations.ts'

export type StoredTransfer = Transfer & { seq: number }

/** Oldest first. */
export const openTransferIds = prepared(({ sql, tables: { transfers } }) =>
  sql
    .select({ id: transfers.id })
    .from(transfers)
    .where(inArray(transfers.status, [...openTransferStatuses]))
    .orderBy(transfers.seq),
)

/** Throws for a row that is corrupt. */
export async function readTransfer({ sql, tables: { transfers } }: Reader, id: string): Promise<StoredTransfer> {
  const [row] = await sql.select().from(transfers).where(eq(transfers.id, id))
  if (!row?.plan.from || !row.plan.to || !row.progress.status) throw new Error(`Transfer ${id} cannot be read.`)
  return row
}

/** Oldest first. One that cannot be read is left out, so that it stops no plan and no quote. */
export async function openTransfers(db: Reader): Promise<StoredTransfer[]> {
  const reads = (await openTransferIds(db)).map(({ id }) =>
    readTransfer(db, id).catch((error: unknown) => (isTransient(error) ? Promise.reject(error) : [])),
  )
  return (await Promise.all(reads)).flat()
}

/** Newest first. `before` is the `seq` of the last transfer on the page before. */
export function listTransfers(db: Reader, page: { limit: number; before?: number }): Promise<StoredTransfer[]> {
  const { transfers } = db.tables
  return db.sql
    .select()
    .from(transfers)
    .where(page.before === undefined ? undefined : lt(transfers.seq, page.before))
    .orderBy(desc(transfers.seq))
    .limit(page.limit)
}

export async function newestTransferId({ sql, tables: { transfers } }: Reader): Promise<string | undefined> {
  return (await sql.select({ id: transfers.id }).from(transfers).orderBy(desc(transfers.seq)).limit(1))[0]?.id
}

/** What a transfer takes out of the treasury, one entry for each holding. */
export function transferReservations({ from, nativeFee }: TransferPlan, treasury: Address): Reservation[] {
  const taken = { ...from, holder: treasury }
  if (from.token === nativeToken) return [{ ...taken, amount: from.amount + nativeFee }]
  return nativeFee > 0n ? [taken, { ...taken, token: nativeToken, amount: nativeFee }] : [taken]
}

export type Departure = {
  id: string
  plan: TransferPlan
  treasury: Address
  action: NewAction
  /** Fresh reads of what the transfer reserves. */
  balances: readonly Balance[]
  /** The newest transfer that the plan knew of. */
  after: string | undefined
}

/** Reserves, records and queues together. It does nothing if funds are short, or if another worker planned first. */
export function startTransfer(
  db: Database,
  { id, plan, treasury, action, balances, after }: Departure,
): Promise<boolean> {
  return db.write(async (tx) => {
    await tx.lock('rebalancing')
    if ((await newestTransferId(tx)) !== after) return false
    if (await reserve(tx, transferOwner(id), transferReservations(plan, treasury), balances)) return false
    const progress: TransferProgress = { status: 'sending' }
    await tx.sql
      .insert(tx.tables.transfers)
      .values({ id, plan, progress, status: progress.status, version: 1, createdAt: Date.now() })
    await queueActions(tx, [action])
    return true
  })
}

/** Commits new progress with its reservations. False if the transfer has changed since it was read. */
export function advanceTransfer(
  db: Database,
  { id, plan, version }: Transfer,
  progress: TransferProgress,
  treasury: Address,
): Promise<boolean> {
  const { transfers } = db.tables
  return db.write(async (tx) => {
    const changed = await tx.sql
      .update(transfers)
      .set({ progress, status: progress.status, version: version + 1 })
      .where(and(eq(transfers.id, id), eq(transfers.version, version)))
      .returning({ id: transfers.id })
    if (changed.length === 0) return false
    const closed = progress.sentForGood === true || !isOpenTransfer(progress)
    const spentAtBlock = progress.sending?.blockNumber ?? (closed ? 0 : notSpent)
    for (const reservation of transferReservations(plan, treasury))
      await markSpent(tx, transferOwner(id), reservation, { spentAtBlock, closed })
    return true
  })
}
