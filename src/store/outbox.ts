import { sql } from 'drizzle-orm'
import { isDepositEvent, matchesFilter, type NewEvent } from '../domain/events.ts'
import { placeholders, prepared, type Transaction } from './database.ts'
import { type Subscriber, subscribersOf } from './webhooks/endpoints.ts'

/** Its payload is the id of an endpoint that has something due. */
export const outboxTopic = 'outbox'

const insertEvent = prepared(({ sql: queries, tables: { webhookEvents } }) =>
  queries
    .insert(webhookEvents)
    .values(placeholders('projectId', 'type', 'json', 'test', 'stream', 'subject', 'depositId', 'createdAt'))
    .returning({ id: webhookEvents.id }),
)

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

/** Stores an event for exactly these endpoints, and gives its id. */
export async function storeEvent(
  tx: Transaction,
  event: NewEvent & { test?: boolean },
  endpoints: readonly { id: string }[],
): Promise<number> {
  const { projectId, type, stream, account, chains, tokens, test = false, depositId = null } = event
  const content = { json: JSON.stringify(event.data), subject: { account, chains, tokens }, createdAt: Date.now() }
  const [row] = await insertEvent(tx, { projectId, type, stream, test, depositId, ...content })
  if (!row) throw new Error('The event was not stored.')
  await queueDeliveries(tx, { id: row.id, stream }, endpoints)
  return row.id
}

/**
 * Records events with the change that they tell of. Call it after writing the row that the stream is about: that row's
 * lock is what keeps a stream's ids in order. Deposit events are always logged, others only if an endpoint wants them.
 */
export async function recordEvents(tx: Transaction, events: readonly NewEvent[]): Promise<void> {
  const byProject = new Map<string, Subscriber[]>()
  for (const event of events) {
    const subscribers = byProject.get(event.projectId) ?? (await subscribersOf(tx, event.projectId))
    byProject.set(event.projectId, subscribers)
    const endpoints = subscribers.filter(({ filter }) => matchesFilter(filter, event.type, event))
    if (endpoints.length > 0 || isDepositEvent(event.type)) await storeEvent(tx, event, endpoints)
  }
}
