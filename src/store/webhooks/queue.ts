import { and, eq, inArray, isNull, lte, type Placeholder, sql } from 'drizzle-orm'
import type { StoredEvent } from '../../domain/events.ts'
import { type Database, placeholders, prepared, type Reader, type Transaction } from '../database.ts'

const { placeholder } = sql

// The status is written out, not bound, so that both databases see that their partial indexes apply. Scalar
// subqueries stay index lookups, where PostgreSQL would turn `exists` or `in` into a join over the whole backlog.
const hasEarlierPending = sql`(select 1 from webhook_deliveries earlier
  where earlier.stream = webhook_deliveries.stream and earlier.endpoint_id = webhook_deliveries.endpoint_id
  and earlier.event_id < webhook_deliveries.event_id and earlier.status = 'pending' limit 1) is not null`

const selectDueEndpoints = prepared(
  ({ sql: queries, tables: { webhookEndpoints: endpoints, webhookDeliveries: deliveries } }) =>
    queries
      .select({ id: endpoints.id })
      .from(endpoints)
      // One look at the head of each endpoint's queue, however long the queue is.
      .where(
        sql`(select min(${deliveries.dueAt}) from ${deliveries} where ${deliveries.endpointId} = ${endpoints.id}
          and ${deliveries.dueAt} is not null) <= ${placeholder('now')}`,
      ),
)

export async function endpointsWithDue(reader: Reader, now: number): Promise<string[]> {
  return (await selectDueEndpoints(reader, { now })).map(({ id }) => id)
}

/** `blocked` says that an earlier event of its stream is still pending. */
export type DueDelivery = { id: number; version: number; failures: number; blocked: boolean; event: StoredEvent }

const selectDue = prepared(({ sql: queries, tables: { webhookDeliveries: deliveries, webhookEvents: events } }) =>
  queries
    .select({
      id: deliveries.id,
      version: deliveries.version,
      failures: deliveries.failures,
      blocked: sql`${hasEarlierPending}`.mapWith(Boolean),
      event: { id: events.id, type: events.type, createdAt: events.createdAt, test: events.test, json: events.json },
    })
    .from(deliveries)
    .innerJoin(events, eq(events.id, deliveries.eventId))
    .where(and(eq(deliveries.endpointId, placeholder('endpointId')), lte(deliveries.dueAt, placeholder('now'))))
    .orderBy(deliveries.dueAt, deliveries.id)
    .limit(placeholder('limit')),
)

/** Takes no lease: after a crash the next worker sends at once, and two workers at worst send an event twice. */
export function dueDeliveries(
  reader: Reader,
  query: { endpointId: string; now: number; limit: number },
): Promise<DueDelivery[]> {
  return selectDue(reader, query)
}

// Lists of ids have one fixed length, so that each statement is prepared once.
const slotNames = Array.from({ length: 64 }, (_, index) => `id${index}`)
const slots: Placeholder[] = slotNames.map((name) => placeholder(name))

function inSlots(ids: readonly number[]): Record<string, number>[] {
  return Array.from({ length: Math.ceil(ids.length / slots.length) }, (_, chunk) =>
    Object.fromEntries(slotNames.map((name, index) => [name, ids[chunk * slots.length + index] ?? 0])),
  )
}

const countAttempts = prepared(({ sql: queries, tables: { webhookDeliveries: deliveries } }) =>
  queries
    .update(deliveries)
    .set({ attempts: sql`${deliveries.attempts} + 1` })
    .where(inArray(deliveries.id, slots)),
)

const applyResult = prepared(({ sql: queries, tables: { webhookDeliveries: deliveries } }) =>
  queries
    .update(deliveries)
    .set({
      ...(placeholders('status', 'dueAt', 'lastError') as object),
      deliveredAt: sql`coalesce(${placeholder('deliveredAt')}, ${deliveries.deliveredAt})`,
      attempts: sql`${deliveries.attempts} + ${placeholder('attempted')}`,
      failures: sql`${deliveries.failures} + ${placeholder('failed')}`,
      version: sql`${deliveries.version} + 1`,
    })
    .where(and(inArray(deliveries.id, slots), eq(deliveries.version, placeholder('version'))))
    .returning({ id: deliveries.id }),
)

const selectSuccessors = prepared(({ sql: queries, tables: { webhookDeliveries: deliveries } }) =>
  queries
    .select({
      id: sql`(select later.id from webhook_deliveries later
        where later.stream = webhook_deliveries.stream and later.endpoint_id = webhook_deliveries.endpoint_id
        and later.status = 'pending' order by later.event_id limit 1)`.mapWith(Number),
    })
    .from(deliveries)
    .where(inArray(deliveries.id, slots)),
)

const unpark = prepared(({ sql: queries, tables: { webhookDeliveries: deliveries } }) =>
  queries
    .update(deliveries)
    // Due since the epoch, so that a stream under way goes ahead of the backlog.
    .set({ dueAt: 0 })
    .where(and(inArray(deliveries.id, slots), isNull(deliveries.dueAt))),
)

async function wakeSuccessors(tx: Transaction, ended: readonly number[]): Promise<void> {
  const successors: number[] = []
  for (const chunk of inSlots(ended))
    for (const { id } of await selectSuccessors(tx, chunk)) if (id) successors.push(id)
  for (const chunk of inSlots(successors)) await unpark(tx, chunk)
}

const parkBlocked = prepared(({ sql: queries, tables: { webhookDeliveries: deliveries } }) =>
  queries
    .update(deliveries)
    .set({ dueAt: null })
    .where(and(inArray(deliveries.id, slots), hasEarlierPending)),
)

export type Result =
  | { status: 'delivered' }
  | { status: 'pending'; error: string; dueAt: number }
  | { status: 'failed'; error: string; unsent?: true }

export type Outcome = { id: number; version: number; result: Result }

async function applyToAll(tx: Transaction, ids: number[], { version, result }: Outcome): Promise<void> {
  const delivered = result.status === 'delivered'
  const values = {
    version,
    status: result.status,
    dueAt: result.status === 'pending' ? result.dueAt : null,
    lastError: delivered ? null : result.error,
    deliveredAt: delivered ? Date.now() : null,
    attempted: 'unsent' in result ? 0 : 1,
    failed: delivered ? 0 : 1,
  }
  const applied = new Set<number>()
  for (const chunk of inSlots(ids)) for (const { id } of await applyResult(tx, { ...chunk, ...values })) applied.add(id)
  // A resend or another worker came between. The attempt still happened.
  if (values.attempted)
    for (const chunk of inSlots(ids.filter((id) => !applied.has(id)))) await countAttempts(tx, chunk)
}

/**
 * Records attempts, and parks deliveries that wait behind an earlier event, so that scans pass them by. Both happen
 * under the endpoint's lock: nothing can be parked behind an event whose end has already looked for a successor.
 */
export function recordOutcomes(
  db: Database,
  endpointId: string,
  { outcomes, blocked }: { outcomes: readonly Outcome[]; blocked: readonly number[] },
): Promise<void> {
  const alike = new Map<string, { ids: number[]; outcome: Outcome }>()
  for (const outcome of outcomes) {
    const key = `${outcome.version} ${JSON.stringify(outcome.result)}`
    const group = alike.get(key) ?? { ids: [], outcome }
    group.ids.push(outcome.id)
    alike.set(key, group)
  }
  const ended = outcomes.filter(({ result }) => result.status !== 'pending').map(({ id }) => id)
  return db.write(async (tx) => {
    await tx.lock(deliveryLock(endpointId))
    for (const { ids, outcome } of alike.values()) await applyToAll(tx, ids, outcome)
    await wakeSuccessors(tx, ended)
    for (const chunk of inSlots(blocked)) await parkBlocked(tx, chunk)
  })
}

export function deliveryLock(endpointId: string): string {
  return `webhook-deliveries:${endpointId}`
}
