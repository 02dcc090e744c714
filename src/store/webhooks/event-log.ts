import { and, desc, eq, gt, gte, inArray, lt } from 'drizzle-orm'
import { BelayError } from '../../domain/errors.ts'
import { type DeliveryStatus, type EventType, matchesFilter, type StoredEvent } from '../../domain/events.ts'
import type { Database, Reader } from '../database.ts'
import { queueDeliveries } from '../outbox.ts'
import type { Tables } from '../tables/all.ts'
import { subscribersOf } from './endpoints.ts'
import { deliveryLock } from './queue.ts'

type EventRow = Tables['webhookEvents']['$inferSelect']
export type WebhookDelivery = Tables['webhookDeliveries']['$inferSelect']
export type LoggedEvent = StoredEvent & {
  depositId: string | null
  /** Over all its endpoints: pending while any is, and delivered once all are. An event that none wanted is failed. */
  status: DeliveryStatus
  attempts: number
  deliveredAt: number | null
  deliveries: WebhookDelivery[]
}

function summarize(event: EventRow, deliveries: WebhookDelivery[]): LoggedEvent {
  const has = (status: DeliveryStatus): boolean => deliveries.some((delivery) => delivery.status === status)
  const status = has('pending') ? 'pending' : has('delivered') && !has('failed') ? 'delivered' : 'failed'
  return {
    ...event,
    status,
    deliveries,
    attempts: deliveries.reduce((total, { attempts }) => total + attempts, 0),
    deliveredAt: status === 'delivered' ? Math.max(...deliveries.map(({ deliveredAt }) => deliveredAt ?? 0)) : null,
  }
}

async function deliveriesOf({ sql, tables }: Reader, eventIds: number[]): Promise<WebhookDelivery[]> {
  const { webhookDeliveries: deliveries } = tables
  if (eventIds.length === 0) return []
  return sql
    .select()
    .from(deliveries)
    .where(inArray(deliveries.eventId, eventIds))
    .orderBy(deliveries.eventId, deliveries.id)
}

/** How far the clocks of two processes, and so the order of ids and of times, may disagree. */
const clockSlackMs = 300_000

/** An id that every event since then is above, so that a search by time need not read the whole log. */
async function idBefore({ sql, tables: { webhookEvents: events } }: Reader, since: number): Promise<number> {
  const [row] = await sql
    .select({ id: events.id })
    .from(events)
    .where(lt(events.createdAt, since - clockSlackMs))
    .orderBy(desc(events.createdAt))
    .limit(1)
  return row?.id ?? 0
}

export type EventQuery = { projectId: string; type?: EventType; since?: number; before?: number; limit: number }

/** Newest first. `next` is the `before` of the following page. */
export async function listEvents(
  reader: Reader,
  { projectId, type, since, before, limit }: EventQuery,
): Promise<{ events: LoggedEvent[]; next: number | undefined }> {
  const { webhookEvents: events } = reader.tables
  const rows = await reader.sql
    .select()
    .from(events)
    .where(
      and(
        eq(events.projectId, projectId),
        type && eq(events.type, type),
        since === undefined
          ? undefined
          : and(gte(events.createdAt, since), gt(events.id, await idBefore(reader, since))),
        before === undefined ? undefined : lt(events.id, before),
      ),
    )
    .orderBy(desc(events.id))
    .limit(limit + 1)
  const page = rows.slice(0, limit)
  const deliveries = await deliveriesOf(
    reader,
    page.map(({ id }) => id),
  )
  return {
    events: page.map((event) =>
      summarize(
        event,
        deliveries.filter(({ eventId }) => eventId === event.id),
      ),
    ),
    next: rows.length > limit ? page.at(-1)?.id : undefined,
  }
}

/**
 * Queues an event again: for the endpoints that had it or whose filter matches it today, or for one of them.
 * The operator leaves out `projectId`.
 */
export function resendEvent(
  db: Database,
  { eventId, projectId, endpointId }: { eventId: number; projectId?: string; endpointId?: string },
): Promise<LoggedEvent> {
  const { webhookEvents: events } = db.tables
  return db.write(async (tx) => {
    const [event] = await tx.sql.select().from(events).where(eq(events.id, eventId))
    if (!event) throw new BelayError('not-found', 'There is no such webhook event.')
    if (projectId !== undefined && event.projectId !== projectId)
      throw new BelayError('forbidden', 'This webhook event belongs to another project.')
    const earlier = new Set((await deliveriesOf(tx, [eventId])).map((delivery) => delivery.endpointId))
    const endpoints = (await subscribersOf(tx, event.projectId))
      .filter(({ id }) => endpointId === undefined || id === endpointId)
      .filter(({ id, filter }) => earlier.has(id) || matchesFilter(filter, event.type, event.subject))
    if (endpoints.length === 0)
      throw new BelayError('invalid-request', 'No webhook endpoint takes this event. Set a webhook URL first.')
    await tx.lock(...endpoints.map(({ id }) => deliveryLock(id)))
    await queueDeliveries(tx, event, endpoints)
    return summarize(event, await deliveriesOf(tx, [eventId]))
  })
}
