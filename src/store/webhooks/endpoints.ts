import { randomBytes } from 'node:crypto'
import { and, eq, isNotNull, ne, sql } from 'drizzle-orm'
import { BelayError } from '../../domain/errors.ts'
import type { EventFilter } from '../../domain/events.ts'
import { type Database, prepared, type Reader, type Transaction } from '../database.ts'
import type { Tables } from '../tables/all.ts'

export type Endpoint = Tables['webhookEndpoints']['$inferSelect']
export type Subscriber = { id: string; filter: EventFilter }

const selectSubscribers = prepared(({ sql: queries, tables: { webhookEndpoints: endpoints } }) =>
  queries
    .select({ id: endpoints.id, filter: endpoints.filter })
    .from(endpoints)
    .where(and(eq(endpoints.projectId, sql.placeholder('projectId')), isNotNull(endpoints.url))),
)

/** The project's endpoints that have a URL. */
export function subscribersOf(reader: Reader, projectId: string): Promise<Subscriber[]> {
  return selectSubscribers(reader, { projectId })
}

const selectEndpoint = prepared(({ sql: queries, tables: { webhookEndpoints: endpoints } }) =>
  queries
    .select()
    .from(endpoints)
    .where(eq(endpoints.id, sql.placeholder('id'))),
)

export async function findEndpoint(reader: Reader, id: string): Promise<Endpoint | undefined> {
  return (await selectEndpoint(reader, { id }))[0]
}

export async function ownEndpoint(reader: Reader, projectId: string, id: string): Promise<Endpoint> {
  const endpoint = await findEndpoint(reader, id)
  if (endpoint?.projectId !== projectId || endpoint.kind === 'removed')
    throw new BelayError('not-found', 'This project has no such webhook endpoint.')
  return endpoint
}

export function listEndpoints({ sql: queries, tables }: Reader, projectId: string): Promise<Endpoint[]> {
  const { webhookEndpoints: endpoints } = tables
  return queries
    .select()
    .from(endpoints)
    .where(and(eq(endpoints.projectId, projectId), ne(endpoints.kind, 'removed')))
    .orderBy(endpoints.createdAt, endpoints.id)
}

function lockEndpoints(tx: Transaction, projectId: string): Promise<void> {
  return tx.lock(`webhook-endpoints:${projectId}`)
}

export function createEndpoint(
  db: Database,
  settings: Pick<Endpoint, 'projectId' | 'url' | 'filter' | 'keys'>,
  most: number,
): Promise<Endpoint> {
  return db.write(async (tx) => {
    await lockEndpoints(tx, settings.projectId)
    const managed = (await listEndpoints(tx, settings.projectId)).filter(({ kind }) => kind === 'managed')
    if (managed.length >= most)
      throw new BelayError('conflict', `A project may have ${most} webhook endpoints. Delete one first.`)
    const id = `ep_${randomBytes(16).toString('hex')}`
    const endpoint: Endpoint = { ...settings, id, kind: 'managed', retiring: null, createdAt: Date.now() }
    await tx.sql.insert(tx.tables.webhookEndpoints).values(endpoint)
    return endpoint
  })
}

export type EndpointChange = Partial<Pick<Endpoint, 'kind' | 'url' | 'filter' | 'keys' | 'retiring'>>

/** `change` must set at least one field. */
export function changeEndpoint(
  db: Database,
  { projectId, id }: { projectId: string; id: string },
  change: (current: Endpoint) => EndpointChange,
): Promise<Endpoint> {
  const { webhookEndpoints: endpoints } = db.tables
  return db.write(async (tx) => {
    await lockEndpoints(tx, projectId)
    const current = await ownEndpoint(tx, projectId, id)
    const changes = change(current)
    await tx.sql.update(endpoints).set(changes).where(eq(endpoints.id, id))
    return { ...current, ...changes }
  })
}
