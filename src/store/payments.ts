import { and, eq, inArray, isNotNull, isNull, lt } from 'drizzle-orm'
import type { Hex } from 'viem'
import type { Database, Reader, Transaction } from './database.ts'
import type { Tables } from './tables/all.ts'

/** A quote that is paid by transaction. */
export type Payment = Tables['payments']['$inferSelect']

/** Signalled with the chain's id when a quote starts to wait. */
export const awaitedTopic = 'payment-awaited'
export const foundTopic = 'payment-found'

const sweptAtOnce = 1000

export function awaitPayment(db: Database, payment: Omit<Payment, 'paid'>): Promise<void> {
  return db.write(async (tx) => {
    await tx.sql.insert(tx.tables.payments).values(payment)
    tx.signal(awaitedTopic, `${payment.chainId}`)
  })
}

/** The first block that may hold a payment which is not found yet. Undefined while no quote waits on the chain. */
export async function firstAwaitedBlock(
  { sql, tables: { payments } }: Reader,
  chainId: number,
): Promise<number | undefined> {
  const [row] = await sql
    .select({ fromBlock: payments.fromBlock })
    .from(payments)
    .where(and(eq(payments.chainId, chainId), isNull(payments.paid)))
    .orderBy(payments.fromBlock)
    .limit(1)
  return row?.fromBlock
}

export async function findPayment({ sql, tables: { payments } }: Reader, fillId: Hex): Promise<Payment | undefined> {
  return (await sql.select().from(payments).where(eq(payments.fillId, fillId)))[0]
}

export function markPaid(db: Database, fillId: Hex, paid: bigint): Promise<void> {
  return db.write(async (tx) => {
    const { payments } = tx.tables
    await tx.sql.update(payments).set({ paid }).where(eq(payments.fillId, fillId))
    tx.signal(foundTopic)
  })
}

export function foundPayments({ sql, tables: { payments } }: Reader): Promise<{ id: Hex; projectId: string }[]> {
  return sql
    .select({ id: payments.fillId, projectId: payments.projectId })
    .from(payments)
    .where(isNotNull(payments.paid))
    .orderBy(payments.deadline)
}

export async function deletePayment({ sql, tables: { payments } }: Transaction, fillId: Hex): Promise<void> {
  await sql.delete(payments).where(eq(payments.fillId, fillId))
}

/** Deletes a batch of unpaid quotes whose deadline is before a time, in Unix seconds. Says whether more may be left. */
export function sweepPayments(db: Database, chainId: number, before: number): Promise<boolean> {
  return db.write(async ({ sql, tables: { payments } }) => {
    const isOver = and(eq(payments.chainId, chainId), lt(payments.deadline, before), isNull(payments.paid))
    const batch = sql.select({ id: payments.fillId }).from(payments).where(isOver).limit(sweptAtOnce)
    const swept = await sql.delete(payments).where(inArray(payments.fillId, batch)).returning({ id: payments.fillId })
    return swept.length === sweptAtOnce
  })
}
