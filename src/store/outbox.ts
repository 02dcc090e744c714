import { sql } from 'drizzle-orm'
import { isDepositEvent, matchesFilter, type NewEvent } from '../domain/events.ts'
import { inChunks } from './chunks.ts'
import { placeholders, prepared, type Transaction } from './database.ts'
import { type Subscriber, subscribersOf } from './webhooks/endpoints.ts'
import { insertEvents } from './webhooks/event-ids.ts'

/** Its payload is the id of an endpoint that has something due. */
export const outboxTopic = 'outbox'

const upsertDelivery = prepared(({ sql: queries, tables: { webhookDeliveries: deliveries } }) =>
  queries
    .insert(deliveries)
    .values({ ...placeholders('eventId', 'endpointId', 'stream', 'dueAt'), status: 'pending' })
    .onConflictDoUpdate({
      target: [deliveries.eventId, deliveries.endpointId],
      set: { status: 'pending', dueAt: sql`excluded.due_at`, failures: 0, version: sql`${deliveries.version} + 1` },
    }),
)

/** Makes an event due at these endpoints now, with a fresh retry schedule, whether or not they have had it before. */
export async function queueDeliveries(
  tx: Transaction,
  event: { id: number; stream: string },
  endpoints: readonly { id: string }[],
): Promise<void> {
  for (const { id: endpointId } of endpoints) {
    await upsertDelivery(tx, { eventId: event.id, stream: event.stream, endpointId, dueAt: Date.now() })
    tx.signal(outboxTopic, endpointId)
  }
}

type Addressed = { event: NewEvent & { test?: boolean }; endpoints: readonly { id: string }[] }

async function storeEvents(tx: Transaction, addressed: readonly Addressed[]): Promise<number[]> {
  const createdAt = Date.now()
  const ids = await insertEvents(
    tx,
    addressed.map(({ event: { projectId, type, stream, account, chains, tokens, data, test = false, depositId } }) => {
      const content = { json: JSON.stringify(data), subject: { account, chains, tokens }, createdAt }
      return { projectId, type, stream, test, depositId: depositId ?? null, ...content }
    }),
  )
  const deliveries = addressed.flatMap(({ event: { stream, delayMs = 0 }, endpoints }, index) =>
    endpoints.map(({ id }) => ({ eventId: ids[index] as number, endpointId: id, stream, dueAt: createdAt + delayMs })),
  )
  for (const chunk of inChunks(deliveries))
    await (chunk.length === 1
      ? upsertDelivery(tx, chunk[0])
      : tx.sql.insert(tx.tables.webhookDeliveries).values(chunk.map((row) => ({ ...row, status: 'pending' as const }))))
  for (const endpointId of new Set(deliveries.map((row) => row.endpointId))) tx.signal(outboxTopic, endpointId)
  return ids
}

/** Stores an event for exactly these endpoints, and gives its id. */
export async function storeEvent(
  tx: Transaction,
  event: Addressed['event'],
  endpoints: Addressed['endpoints'],
): Promise<number> {
  return (await storeEvents(tx, [{ event, endpoints }]))[0] as number
}

/**
 * Records events with the change that they tell of. Call it after writing the row that the stream is about: that row's
 * lock is what keeps a stream's ids in order. Deposit events are always logged, others only if an endpoint wants them.
 */
export async function recordEvents(tx: Transaction, events: readonly NewEvent[]): Promise<void> {
  const byProject = new Map<string, Subscriber[]>()
  const addressed: Addressed[] = []
  for (const event of events) {
    const subscribers = byProject.get(event.projectId) ?? (await subscribersOf(tx, event.projectId))
    byProject.set(event.projectId, subscribers)
    const endpoints = subscribers.filter(({ filter }) => matchesFilter(filter, event.type, event))
    if (endpoints.length > 0 || isDepositEvent(event.type)) addressed.push({ event, endpoints })
  }
  await storeEvents(tx, addressed)
}
