import { randomBytes } from 'node:crypto'
import { and, desc, eq } from 'drizzle-orm'
import { type Hex, toHex } from 'viem'
import type { NewAction } from '../domain/action.ts'
import { BelayError } from '../domain/errors.ts'
import type { Balance, Reservation } from '../domain/reservation.ts'
import { queueActions } from './actions.ts'
import { type Database, prepared, type Reader, type Transaction } from './database.ts'
import { changeProjectBalances } from './projects.ts'
import { markSpent, reserve } from './reservations.ts'
import type { Tables } from './tables/all.ts'

export type Withdrawal = Tables['appFeeWithdrawals']['$inferSelect']
export type NewWithdrawal = Omit<Withdrawal, 'seq' | 'status' | 'txHash' | 'failureReason' | 'paymentId'>

/** The owner of a withdrawal's action and reservation. */
export function withdrawalOwner(id: string): string {
  return `app-fees:${id}`
}

export function reservationOf({ chainId, treasury, token, amount }: NewWithdrawal): Reservation {
  return { chainId, holder: treasury, token, amount }
}

function withdrawalInProgress(): BelayError {
  return new BelayError('conflict', 'Another withdrawal of this project is in progress.', {
    context: { reason: 'withdrawal-in-progress' },
  })
}

export async function refuseIfWithdrawing({ sql, tables }: Reader, projectId: string): Promise<void> {
  const { appFeeWithdrawals: withdrawals } = tables
  const open = await sql
    .select({ id: withdrawals.id })
    .from(withdrawals)
    .where(and(eq(withdrawals.status, 'PENDING'), eq(withdrawals.projectId, projectId)))
  if (open.length > 0) throw withdrawalInProgress()
}

/** Removes a failed withdrawal, so that another can take its id. The gas that it lost still counts. */
async function freeId({ sql, tables }: Transaction, id: string): Promise<void> {
  const { actions, appFeeWithdrawals: withdrawals, gasLosses, reservations } = tables
  const owner = withdrawalOwner(id)
  await sql.delete(withdrawals).where(eq(withdrawals.id, id))
  await sql.delete(reservations).where(eq(reservations.owner, owner))
  for (const action of await sql.delete(actions).where(eq(actions.owner, owner)).returning({ id: actions.id }))
    await sql
      .update(gasLosses)
      .set({ actionId: toHex(randomBytes(32)) })
      .where(eq(gasLosses.actionId, action.id))
}

/** Takes the project's balance, reserves the treasury's tokens and queues the payment together, or changes nothing. */
export function openWithdrawal(
  db: Database,
  withdrawal: NewWithdrawal,
  payment: NewAction,
  balances: Balance[],
): Promise<void> {
  const { id, projectId, valueMicros, chainId } = withdrawal
  return db.write(async (tx) => {
    await tx.lock(`app-fees-of:${projectId}`)
    await refuseIfWithdrawing(tx, projectId)
    // The balance that was read may be one that a rival withdrawal has taken since.
    const earlier = await findWithdrawal(tx, projectId, id)
    if (earlier?.status === 'FAILED') await freeId(tx, id)
    else if (earlier) throw withdrawalInProgress()
    if (await reserve(tx, withdrawalOwner(id), [reservationOf(withdrawal)], balances))
      throw new BelayError('insufficient-liquidity', `The treasury has too little of this token on chain ${chainId}.`, {
        field: 'targetToken',
      })
    if (!(await changeProjectBalances(tx, projectId, { appFeesWithdrawable: -valueMicros })))
      throw withdrawalInProgress()
    await tx.sql.insert(tx.tables.appFeeWithdrawals).values({ ...withdrawal, status: 'PENDING' })
    await queueActions(tx, [payment])
  })
}

/** `instead` is what the treasury paid, if an earlier payment had taken this one's id. */
export type WithdrawalEnd =
  | { status: 'COMPLETED'; blockNumber: number; txHash: Hex | undefined; instead?: Payment }
  | { status: 'FAILED'; failureReason: string }

export type Payment = Pick<Withdrawal, 'token' | 'amount' | 'payoutAddress' | 'valueMicros'>

/** A failure gives the project its balance back. Closing a withdrawal again changes nothing. */
export function closeWithdrawal(db: Database, withdrawal: Withdrawal, end: WithdrawalEnd): Promise<void> {
  const { appFeeWithdrawals: withdrawals } = db.tables
  const paid = end.status === 'COMPLETED'
  // A later withdrawal can have taken the id.
  const isSame = and(eq(withdrawals.id, withdrawal.id), eq(withdrawals.createdAt, withdrawal.createdAt))
  return db.write(async (tx) => {
    const closed = await tx.sql
      .update(withdrawals)
      .set(paid ? { status: end.status, txHash: end.txHash, ...end.instead } : end)
      .where(and(isSame, eq(withdrawals.status, 'PENDING')))
      .returning({ id: withdrawals.id })
    if (closed.length === 0) return
    const spent = { spentAtBlock: paid ? end.blockNumber : 0, closed: true }
    await markSpent(tx, withdrawalOwner(withdrawal.id), reservationOf(withdrawal), spent)
    const unpaid = withdrawal.valueMicros - (paid ? (end.instead ?? withdrawal).valueMicros : 0)
    await changeProjectBalances(tx, withdrawal.projectId, { appFeesWithdrawable: Math.max(0, unpaid) })
  })
}

export const pendingWithdrawals = prepared(({ sql, tables: { appFeeWithdrawals: withdrawals } }) =>
  sql
    .select({ id: withdrawals.id, projectId: withdrawals.projectId })
    .from(withdrawals)
    .where(eq(withdrawals.status, 'PENDING')),
)

export type Numbered = { number: number; status: Withdrawal['status'] }

export async function numberedWithdrawals({ sql, tables }: Reader, projectId: string): Promise<Numbered[]> {
  const { appFeeWithdrawals: withdrawals } = tables
  const rows = await sql
    .select({ number: withdrawals.number, status: withdrawals.status })
    .from(withdrawals)
    .where(eq(withdrawals.projectId, projectId))
  return rows.flatMap(({ number, status }) => (number === null ? [] : { number, status }))
}

/** Newest first. Without a project, those of every project. */
export function listWithdrawals({ sql, tables }: Reader, limit: number, projectId?: string): Promise<Withdrawal[]> {
  const { appFeeWithdrawals: withdrawals } = tables
  return sql
    .select()
    .from(withdrawals)
    .where(projectId === undefined ? undefined : eq(withdrawals.projectId, projectId))
    .orderBy(desc(withdrawals.seq))
    .limit(limit)
}

/** Undefined for a withdrawal that is unknown or another project's. */
export async function findWithdrawal(
  { sql, tables }: Reader,
  projectId: string,
  id: string,
): Promise<Withdrawal | undefined> {
  const { appFeeWithdrawals: withdrawals } = tables
  const [row] = await sql
    .select()
    .from(withdrawals)
    .where(and(eq(withdrawals.id, id), eq(withdrawals.projectId, projectId)))
  return row
}
