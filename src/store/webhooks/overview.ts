import { and, count, desc, eq, lt, sql } from 'drizzle-orm'
import type { DeliveryStatus, EventType } from '../../domain/events.ts'
import type { Reader } from '../database.ts'
import type { WebhookDelivery } from './event-log.ts'

// Written out, not bound, so that the partial indexes apply.
const hasStatus = {
  pending: sql`status = 'pending'`,
  delivered: sql`status = 'delivered'`,
  failed: sql`status = 'failed'`,
}

/** Across projects: deliveries still to be made, and when the event of the first in line was recorded. */
export async function webhookBacklog({
  sql: queries,
  tables: { webhookDeliveries: deliveries, webhookEvents: events },
}: Reader): Promise<{ pending: number; oldestCreatedAt: number | undefined }> {
  const [total] = await queries.select({ pending: count() }).from(deliveries).where(hasStatus.pending)
  const [oldest] = await queries
    .select({ createdAt: events.createdAt })
    .from(deliveries)
    .innerJoin(events, eq(events.id, deliveries.eventId))
    .where(hasStatus.pending)
    .orderBy(deliveries.id)
    .limit(1)
  return { pending: total?.pending ?? 0, oldestCreatedAt: oldest?.createdAt }
}

export type DeliveryOverview = WebhookDelivery & {
  projectId: string
  type: EventType
  depositId: string | null
  createdAt: number
}

/** For the operator, newest first, below the delivery id `before`. It holds no URL and no secret. */
export async function listDeliveries(
  { sql: queries, tables: { webhookDeliveries: deliveries, webhookEvents: events } }: Reader,
  { status, projectId, before, limit }: { status?: DeliveryStatus; projectId?: string; before?: number; limit: number },
): Promise<DeliveryOverview[]> {
  const rows = await queries
    .select({
      delivery: deliveries,
      event: {
        projectId: events.projectId,
        type: events.type,
        depositId: events.depositId,
        createdAt: events.createdAt,
      },
    })
    .from(deliveries)
    .innerJoin(events, eq(events.id, deliveries.eventId))
    .where(
      and(
        status && hasStatus[status],
        projectId === undefined ? undefined : eq(events.projectId, projectId),
        before === undefined ? undefined : lt(deliveries.id, before),
      ),
    )
    .orderBy(desc(deliveries.id))
    .limit(limit)
  return rows.map(({ delivery, event }) => ({ ...delivery, ...event }))
}
