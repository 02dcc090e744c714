import { type Deposit, isStuck } from '../domain/deposit.ts'
import { BelayError } from '../domain/errors.ts'
import type { SettlementLayer } from '../domain/order.ts'
import type { Database, Reader } from '../store/database.ts'
import { findDeposit } from '../store/deposits/search.ts'
import { applyStep } from '../store/deposits/steps.ts'

/** Another project's deposit reads as missing. */
export async function requireDeposit(db: Reader, projectId: string, id: string): Promise<Deposit> {
  const deposit = await findDeposit(db, id)
  if (deposit?.projectId === projectId) return deposit
  throw new BelayError('not-found', `No deposit has the id ${id}.`)
}

export function requireStuck(deposit: Deposit, verb: string, serviceCode?: string): void {
  if (isStuck(deposit)) return
  const state = deposit.blockHash ? `is ${deposit.status}` : 'has no funds on chain'
  const message = `Only a failed or rejected deposit can be ${verb}, and this one ${state}.`
  throw new BelayError('invalid-request', message, { context: { serviceCode } })
}

/** Starts afresh, under the policy as it is now. */
export async function retryDeposit(db: Database, deposit: Deposit, layer?: SettlementLayer): Promise<Deposit> {
  requireStuck(deposit, 'retried')
  const detail = {
    layer,
    failures: 0,
    problem: undefined,
    delayedSince: undefined,
    waitingSince: undefined,
    isTraceOnly: undefined,
  }
  return db.write((tx) => applyStep(tx, deposit, { status: 'pending', dueAt: Date.now(), detail }))
}
