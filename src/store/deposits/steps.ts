import { and, eq } from 'drizzle-orm'
import { type Deposit, type DepositDetail, depositOwner } from '../../domain/deposit.ts'
import { BelayError } from '../../domain/errors.ts'
import type { NewEvent, TypedData } from '../../domain/events.ts'
import { inChunks } from '../chunks.ts'
import type { Transaction } from '../database.ts'
import { recordEvents } from '../outbox.ts'

/** Signalled with a deposit's id when it changes, and without one when deposits are created. */
export const depositTopic = 'deposit'

/** What happens to a deposit next, with the events that tell of it. */
export type DepositStep = Partial<Omit<Deposit, 'id' | 'detail' | 'version'>> & {
  detail?: Partial<DepositDetail>
  events?: TypedData[]
}

function eventsAbout(deposit: Deposit, events: readonly TypedData[], delayMs?: number): NewEvent[] {
  const { id, projectId, account } = deposit
  const about = {
    projectId,
    account,
    delayMs,
    depositId: id,
    stream: depositOwner(id),
    chains: [deposit.chainId, deposit.targetChainId],
    tokens: [deposit.token, deposit.targetToken],
  }
  return events.map((event) => ({ ...event, ...about }))
}

/** `delayMs` holds back the delivery of its events. */
export type Announced = { deposit: Deposit; events: readonly TypedData[]; delayMs?: number }

export async function insertDeposits(tx: Transaction, entries: readonly Announced[]): Promise<void> {
  for (const chunk of inChunks(entries))
    await tx.sql.insert(tx.tables.deposits).values(chunk.map(({ deposit }) => deposit))
  await recordEvents(
    tx,
    entries.flatMap(({ deposit, events, delayMs }) => eventsAbout(deposit, events, delayMs)),
  )
  if (entries.length > 0) tx.signal(depositTopic)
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
  await recordEvents(tx, eventsAbout(next, events))
  tx.signal(depositTopic, deposit.id)
  return next
}
