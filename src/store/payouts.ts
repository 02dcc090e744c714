import { eq, lt, max } from 'drizzle-orm'
import type { Hex } from 'viem'
import { BelayError } from '../domain/errors.ts'
import type { Withdrawal } from './app-fees.ts'
import type { Database, Reader } from './database.ts'
import { changeProjectBalances } from './projects.ts'

/**
 * Records a withdrawal that was found on chain, in place of a failed one with its id, and takes `takenMicros` from the
 * balance. Repeating it changes nothing.
 */
export function recordFoundPayout(
  db: Database,
  payout: Omit<Withdrawal, 'seq' | 'status' | 'failureReason'>,
  takenMicros: number,
): Promise<void> {
  const { appFeeWithdrawals: withdrawals } = db.tables
  return db.write(async (tx) => {
    await tx.lock(`app-fees-of:${payout.projectId}`)
    const added = await tx.sql
      .insert(withdrawals)
      .values({ ...payout, status: 'COMPLETED' })
      .onConflictDoUpdate({
        target: withdrawals.id,
        set: { ...payout, status: 'COMPLETED', failureReason: null },
        setWhere: eq(withdrawals.status, 'FAILED'),
      })
      .returning({ id: withdrawals.id })
    if (added.length > 0 && !(await changeProjectBalances(tx, payout.projectId, { appFeesWithdrawable: -takenMicros })))
      throw new BelayError('conflict', "The project's balance has just changed. Try again.")
  })
}

/** Whether the database queued an action under this id, or has found its payout already. */
export async function isKnownPayment({ sql, tables }: Reader, id: Hex): Promise<boolean> {
  const { actions, appFeeWithdrawals: withdrawals } = tables
  const queued = await sql.select({ id: actions.id }).from(actions).where(eq(actions.id, id))
  const found = await sql.select({ id: withdrawals.id }).from(withdrawals).where(eq(withdrawals.paymentId, id))
  return queued.length + found.length > 0
}

/** The newest sign of life from before a time. A restored database was copied after it. */
export async function lastActiveBefore({ sql, tables }: Reader, time: number): Promise<number | undefined> {
  const times: number[] = []
  for (const table of [tables.actions, tables.projects]) {
    const [row] = await sql
      .select({ at: max(table.createdAt) })
      .from(table)
      .where(lt(table.createdAt, time))
    if (row?.at) times.push(Number(row.at))
  }
  return times.length > 0 ? Math.max(...times) : undefined
}

function searchMark(chainId: number): string {
  return `random-payouts-searched:${chainId}`
}

export async function wasSearched({ sql, tables: { settings } }: Reader, chainId: number): Promise<boolean> {
  return (
    (
      await sql
        .select()
        .from(settings)
        .where(eq(settings.name, searchMark(chainId)))
    ).length > 0
  )
}

export function markSearched(db: Database, chainId: number): Promise<void> {
  return db.write(async ({ sql, tables: { settings } }) => {
    await sql
      .insert(settings)
      .values({ name: searchMark(chainId), value: 'true' })
      .onConflictDoNothing()
  })
}
