import { and, eq } from 'drizzle-orm'
import { type Deposit, type DepositDetail, depositOwner } from '../../domain/deposit.ts'
import { BelayError } from '../../domain/errors.ts'
import type { TypedData } from '../../domain/events.ts'
import type { Transaction } from '../database.ts'
import { recordEvents } from '../outbox.ts'

/** Signalled with a deposit's id whenever it is created or changed. */
export const depositTopic = 'deposit'

/** What happens to a deposit next, with the events that tell of it. */
export type DepositStep = Partial<Omit<Deposit, 'id' | 'detail' | 'version'>> & {
  detail?: Partial<DepositDetail>
  events?: TypedData[]
}

async function announce(tx: Transaction, deposit: Deposit, events: readonly TypedData[]): Promise<void> {
  const { id, projectId, account } = deposit
  const about = {
    projectId,
    account,
    depositId: id,
    stream: depositOwner(id),
    chains: [deposit.chainId, deposit.targetChainId],
    tokens: [deposit.token, deposit.targetToken],
  }
  await recordEvents(
    tx,
    events.map((event) => ({ ...event, ...about })),
  )
  tx.signal(depositTopic, id)
}

export async function insertDeposit(tx: Transaction, deposit: Deposit, events: readonly TypedData[]): Promise<void> {
  await tx.sql.insert(tx.tables.deposits).values(deposit)
  await announce(tx, deposit, events)
}

/** Throws `conflict`, which undoes the whole transaction, if the deposit has changed since it was read. */
export async function applyStep(tx: Transaction, deposit: Deposit, step: DepositStep): Promise<Deposit> {
  const { deposits } = tx.tables
  const { events = [], detail, ...columns } = step
  const [next] = await tx.sql
    .update(deposits)
    .set({ ...columns, detail: { ...deposit.detail, ...detail }, version: deposit.version + 1 })
    .where(and(eq(deposits.id, deposit.id), eq(deposits.version, deposit.version)))
    .returning()
  if (!next) throw new BelayError('conflict', `Deposit ${deposit.id} changed meanwhile. Read it again.`)
  await announce(tx, next, events)
  return next
}
