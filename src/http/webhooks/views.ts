import type { z } from 'zod'
import { toCaip2 } from '../../domain/chain-id.ts'
import { bodyOf } from '../../domain/events.ts'
import type { Endpoint } from '../../store/webhooks/endpoints.ts'
import type { LoggedEvent } from '../../store/webhooks/event-log.ts'
import { publicKeysOf } from '../../webhooks/signing.ts'
import type { endpointItem, eventItem } from './schemas.ts'

function isoOrNull(ms: number | null): string | null {
  return ms === null ? null : new Date(ms).toISOString()
}

export function eventView(event: LoggedEvent): z.infer<typeof eventItem> {
  return {
    eventId: String(event.id),
    type: event.type,
    time: new Date(event.createdAt).toISOString(),
    status: event.status,
    attempts: event.attempts,
    payload: JSON.parse(bodyOf(event)),
    depositId: event.depositId,
    deliveredAt: isoOrNull(event.deliveredAt),
    deliveries: event.deliveries.map(({ endpointId, status, attempts, lastError, deliveredAt }) => ({
      endpointId,
      status,
      attempts,
      lastError,
      deliveredAt: isoOrNull(deliveredAt),
    })),
  }
}

export function endpointView(endpoint: Endpoint): z.infer<typeof endpointItem> {
  const { id, kind, url, filter, keys, retiring, createdAt } = endpoint
  const now = Date.now()
  return {
    id,
    kind: kind === 'setup' ? kind : 'managed',
    url,
    filter: { ...filter, chains: filter.chains?.map(toCaip2) },
    signing: keys.ed25519 ? 'ed25519' : keys.secret ? 'hmac' : 'none',
    publicKeys: publicKeysOf(endpoint, now),
    overlapEndsAt: isoOrNull(retiring && retiring.until > now ? retiring.until : null),
    createdAt: new Date(createdAt).toISOString(),
  }
}
