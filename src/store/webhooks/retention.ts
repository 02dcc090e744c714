import { and, eq, inArray, lt, sql } from 'drizzle-orm'
import type { Database } from '../database.ts'

const batchSize = 500

/** Deletes a batch of old events that have no pending delivery, and says whether more may be left. */
export function sweepEvents(db: Database, before: number): Promise<boolean> {
  const { webhookEvents: events, webhookDeliveries: deliveries, webhookEndpoints: endpoints } = db.tables
  return db.write(async (tx) => {
    const old = await tx.sql
      .select({ id: events.id })
      .from(events)
      .where(
        and(
          lt(events.createdAt, before),
          sql`not exists (select 1 from ${deliveries} where event_id = ${events.id} and status = 'pending')`,
        ),
      )
      .orderBy(events.createdAt)
      .limit(batchSize)
    const ids = old.map(({ id }) => id)
    if (ids.length > 0) {
      await tx.sql.delete(deliveries).where(inArray(deliveries.eventId, ids))
      await tx.sql.delete(events).where(inArray(events.id, ids))
    }
    // A parked delivery always has an earlier one that is due, so none is pending where none is due.
    const hasNoneDue = sql`not exists (select 1 from ${deliveries} where endpoint_id = ${endpoints.id} and due_at is not null)`
    await tx.sql
      .delete(endpoints)
      .where(and(eq(endpoints.kind, 'removed'), lt(endpoints.createdAt, before), hasNoneDue))
    return ids.length === batchSize
  })
}
