import { eq } from 'drizzle-orm'
import type { NewAction } from '../../domain/action.ts'
import type { Balance, Holding } from '../../domain/reservation.ts'
import { queueActions } from '../actions.ts'
import { type Database, prepared, type Reader, type Transaction } from '../database.ts'
import { markSpent, reserve } from '../reservations.ts'

/** Signalled with the id of a chain on which the paymaster's deposit may be low. */
export const refillTopic = 'paymaster-deposit'

export type Refill = { chainId: number; owner: string }

export function askForRefill(tx: Transaction, chainId: number): void {
  tx.signal(refillTopic, String(chainId))
}

const selectRefills = prepared(({ sql, tables }) => sql.select().from(tables.paymasterRefills))

export function openRefills(db: Reader): Promise<Refill[]> {
  return selectRefills(db)
}

/** Says false if the treasury cannot spare the amount. */
export function startRefill(db: Database, action: NewAction, balance: Balance, amount: bigint): Promise<boolean> {
  const { chainId, owner } = action
  return db.write(async (tx) => {
    await tx.lock(`${refillTopic}:${chainId}`)
    if ((await openRefills(tx)).some((refill) => refill.chainId === chainId)) return true
    const { holder, token } = balance
    if (await reserve(tx, owner, [{ chainId, holder, token, amount }], [balance])) return false
    await tx.sql.insert(tx.tables.paymasterRefills).values({ chainId, owner })
    await queueActions(tx, [action])
    return true
  })
}

export function endRefill(db: Database, owner: string, holding: Holding, spentAtBlock: number): Promise<void> {
  return db.write(async (tx) => {
    await markSpent(tx, owner, holding, { spentAtBlock, closed: true })
    await tx.sql.delete(tx.tables.paymasterRefills).where(eq(tx.tables.paymasterRefills.owner, owner))
  })
}
