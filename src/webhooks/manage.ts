import { randomUUID } from 'node:crypto'
import { BelayError } from '../domain/errors.ts'
import { type EventType, subscribesTo, type TypedData } from '../domain/events.ts'
import type { Database } from '../store/database.ts'
import { storeEvent } from '../store/outbox.ts'
import type { EndpointKeys } from '../store/tables/webhooks.ts'
import {
  changeEndpoint,
  type Endpoint,
  type EndpointChange,
  ownEndpoint,
  subscribersOf,
} from '../store/webhooks/endpoints.ts'
import { sampleData } from './samples.ts'
import { newKeyPair, newSecret } from './signing.ts'

type EndpointRef = { projectId: string; id: string }

export function newKeys(signing: 'hmac' | 'ed25519'): EndpointKeys {
  return signing === 'hmac' ? { secret: newSecret() } : { ed25519: newKeyPair() }
}

/** The keys that it replaces sign beside the new ones for the overlap. Any older ones stop at once. */
export function rotateKeys(db: Database, endpoint: EndpointRef, overlapSeconds: number): Promise<Endpoint> {
  return changeEndpoint(db, endpoint, ({ keys }) => ({
    keys: newKeys(keys.ed25519 ? 'ed25519' : 'hmac'),
    retiring: overlapSeconds > 0 ? { ...keys, until: Date.now() + overlapSeconds * 1000 } : null,
  }))
}

export function updateEndpoint(db: Database, endpoint: EndpointRef, change: EndpointChange): Promise<Endpoint> {
  return changeEndpoint(db, endpoint, ({ kind }) => {
    if (kind === 'setup') throw new BelayError('invalid-request', 'This endpoint is changed through POST /setup.')
    return change
  })
}

export async function removeEndpoint(db: Database, endpoint: EndpointRef): Promise<void> {
  await updateEndpoint(db, endpoint, { kind: 'removed', url: null, filter: {}, keys: {}, retiring: null })
}

/** Queues a sample for one endpoint, or for all that take its type. Their other filters are passed over. */
export function sendTestEvent(
  db: Database,
  { projectId, type, endpointId }: { projectId: string; type: EventType; endpointId?: string },
): Promise<number> {
  return db.write(async (tx) => {
    if (endpointId) await ownEndpoint(tx, projectId, endpointId)
    const endpoints = (await subscribersOf(tx, projectId)).filter(({ id, filter }) =>
      endpointId ? id === endpointId : subscribesTo(filter, type),
    )
    if (endpoints.length === 0)
      throw new BelayError('invalid-request', `No webhook endpoint takes ${type} events. Set a webhook URL first.`)
    const sample = { type, data: sampleData[type] } as TypedData
    return storeEvent(tx, { ...sample, projectId, stream: `test:${randomUUID()}`, test: true }, endpoints)
  })
}
