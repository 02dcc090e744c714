import { sql } from 'drizzle-orm'
import type { DeliveryStatus, EventFilter, EventType, Subject } from '../../domain/events.ts'
import type { Kit } from './kit.ts'

/** The halves of an Ed25519 key, each 32 bytes in base64url. */
export type KeyPair = { privateKey: string; publicKey: string }
export type EndpointKeys = { secret?: string; ed25519?: KeyPair }

export function webhookTables({ table, index, uniqueIndex, text, integer, serial, boolean, json }: Kit) {
  const webhookEndpoints = table(
    'webhook_endpoints',
    {
      id: text('id').primaryKey(),
      projectId: text('project_id').notNull(),
      /** A `removed` endpoint stays until its pending deliveries have been given up. */
      kind: text('kind').$type<'setup' | 'managed' | 'removed'>().notNull(),
      url: text('url'),
      filter: json<EventFilter>('filter').notNull(),
      keys: json<EndpointKeys>('keys').notNull(),
      /** The keys before the last rotation, which also sign for a while. */
      retiring: json<EndpointKeys & { until: number }>('retiring'),
      createdAt: integer('created_at').notNull(),
    },
    (row) => [index('webhook_endpoints_project').on(row.projectId)],
  )

  const webhookEvents = table(
    'webhook_events',
    {
      id: serial('id'),
      projectId: text('project_id').notNull(),
      type: text('type').$type<EventType>().notNull(),
      json: text('json').notNull(),
      test: boolean('test').notNull(),
      stream: text('stream').notNull(),
      subject: json<Subject>('subject').notNull(),
      depositId: text('deposit_id'),
      createdAt: integer('created_at').notNull(),
    },
    (row) => [
      index('webhook_events_project').on(row.projectId, row.id),
      index('webhook_events_type').on(row.projectId, row.type, row.id),
      index('webhook_events_created').on(row.createdAt),
    ],
  )

  const webhookDeliveries = table(
    'webhook_deliveries',
    {
      id: serial('id'),
      eventId: integer('event_id').notNull(),
      endpointId: text('endpoint_id').notNull(),
      stream: text('stream').notNull(),
      status: text('status').$type<DeliveryStatus>().notNull(),
      /** Null once it is over, and while it is parked behind an earlier event of its stream. */
      dueAt: integer('due_at'),
      attempts: integer('attempts').notNull().default(0),
      /** Failed attempts since it was queued or resent: its place in the retry schedule. */
      failures: integer('failures').notNull().default(0),
      /** Rises with every result and resend, so that a stale result changes nothing. */
      version: integer('version').notNull().default(0),
      lastError: text('last_error'),
      deliveredAt: integer('delivered_at'),
    },
    (row) => [
      uniqueIndex('webhook_deliveries_event').on(row.eventId, row.endpointId),
      index('webhook_deliveries_due').on(row.endpointId, row.dueAt, row.id).where(sql`due_at is not null`),
      index('webhook_deliveries_stream').on(row.stream, row.endpointId, row.eventId).where(sql`status = 'pending'`),
      index('webhook_deliveries_pending').on(row.id).where(sql`status = 'pending'`),
      index('webhook_deliveries_failed').on(row.id).where(sql`status = 'failed'`),
    ],
  )

  return { webhookEndpoints, webhookEvents, webhookDeliveries }
}
