import type { Config } from '../../config/schema.ts'
import { BelayError } from '../../domain/errors.ts'
import type { Database } from '../../store/database.ts'
import { createEndpoint, findEndpoint, listEndpoints, ownEndpoint } from '../../store/webhooks/endpoints.ts'
import { listEvents, resendEvent } from '../../store/webhooks/event-log.ts'
import { checkWebhookUrl } from '../../webhooks/address-guard.ts'
import { newKeys, removeEndpoint, rotateKeys, sendTestEvent, updateEndpoint } from '../../webhooks/manage.ts'
import { publicKeysOf } from '../../webhooks/signing.ts'
import { type HttpOperation, operationsOn } from '../operation.ts'
import * as schemas from './schemas.ts'
import { endpointView, eventView } from './views.ts'

type Deps = { db: Database; config: Config['webhooks'] }

const operation = operationsOn<Deps>()
const oneEndpoint = { path: '/webhooks/endpoints/{id}', params: schemas.endpointParams, errors: [404] }

export const webhookOperations: HttpOperation<Deps>[] = [
  operation({
    id: 'getWebhooksEvents',
    method: 'get',
    path: '/webhooks/events',
    summary: 'List webhook events, newest first',
    scope: 'read',
    query: schemas.eventsQuery,
    reply: schemas.eventPage,
    async handle({ projectId, query: { cursor, type, ...query } }, { db }) {
      // A type of the hosted service that never occurs here.
      if (type === 'onramp-order') return { events: [], nextCursor: null }
      const { events, next } = await listEvents(db, { ...query, projectId, type, before: cursor })
      return { events: events.map(eventView), nextCursor: next === undefined ? null : String(next) }
    },
  }),
  operation({
    id: 'postWebhooksEventsByIdResend',
    method: 'post',
    path: '/webhooks/events/{id}/resend',
    summary: 'Queue an event again, with the same id and body',
    scope: 'write',
    params: schemas.eventParams,
    body: schemas.resendBody,
    errors: [404],
    reply: schemas.resendReply,
    async handle({ projectId, params: { id: eventId }, body: { endpointId } }, { db }) {
      const { status, attempts } = await resendEvent(db, { eventId, projectId, endpointId })
      return { message: 'The event is queued again.', eventId: String(eventId), status, attempts }
    },
  }),
  operation({
    id: 'postWebhooksTest',
    method: 'post',
    path: '/webhooks/test',
    summary: 'Queue a signed sample event',
    scope: 'write',
    body: schemas.testBody,
    errors: [404],
    reply: schemas.testReply,
    async handle({ projectId, body }, { db }) {
      const eventId = await sendTestEvent(db, { projectId, ...body })
      return { message: 'A test event is queued.', eventId: String(eventId) }
    },
  }),
  operation({
    id: 'getWebhooksEndpoints',
    method: 'get',
    path: '/webhooks/endpoints',
    summary: "List the project's endpoints",
    scope: 'read',
    reply: schemas.endpointList,
    handle: async ({ projectId }, { db }) => ({ endpoints: (await listEndpoints(db, projectId)).map(endpointView) }),
  }),
  operation({
    id: 'postWebhooksEndpoints',
    method: 'post',
    path: '/webhooks/endpoints',
    summary: 'Add an endpoint',
    scope: 'write',
    body: schemas.createEndpointBody,
    status: 201,
    errors: [409],
    reply: schemas.endpointWithSecret,
    async handle({ projectId, body: { url, filter, signing } }, { db, config }) {
      const settings = { projectId, url: checkWebhookUrl(url, config, 'url'), filter, keys: newKeys(signing) }
      const endpoint = await createEndpoint(db, settings, config.maxEndpoints)
      return { ...endpointView(endpoint), secret: endpoint.keys.secret }
    },
  }),
  operation({
    ...oneEndpoint,
    id: 'getWebhooksEndpointsById',
    method: 'get',
    summary: 'Read an endpoint',
    scope: 'read',
    reply: schemas.endpointItem,
    handle: async ({ projectId, params }, { db }) => endpointView(await ownEndpoint(db, projectId, params.id)),
  }),
  operation({
    ...oneEndpoint,
    id: 'patchWebhooksEndpointsById',
    method: 'patch',
    summary: "Replace an endpoint's URL or filter",
    scope: 'write',
    body: schemas.updateEndpointBody,
    reply: schemas.endpointItem,
    async handle({ projectId, params: { id }, body: { url, filter } }, { db, config }) {
      const checked = url !== undefined && { url: checkWebhookUrl(url, config, 'url') }
      return endpointView(await updateEndpoint(db, { projectId, id }, { ...checked, ...(filter && { filter }) }))
    },
  }),
  operation({
    ...oneEndpoint,
    id: 'deleteWebhooksEndpointsById',
    method: 'delete',
    summary: 'Delete an endpoint and give up its pending deliveries',
    scope: 'write',
    reply: schemas.message,
    async handle({ projectId, params: { id } }, { db }) {
      await removeEndpoint(db, { projectId, id })
      return { message: 'The endpoint is deleted.' }
    },
  }),
  operation({
    ...oneEndpoint,
    id: 'postWebhooksEndpointsByIdRotate',
    method: 'post',
    path: `${oneEndpoint.path}/rotate`,
    summary: "Replace an endpoint's secret or key, with an overlap",
    scope: 'write',
    body: schemas.rotateBody,
    reply: schemas.endpointWithSecret,
    async handle({ projectId, params: { id }, body }, { db }) {
      const rotated = await rotateKeys(db, { projectId, id }, body.overlapSeconds)
      return { ...endpointView(rotated), secret: rotated.keys.secret }
    },
  }),
  operation({
    ...oneEndpoint,
    id: 'getWebhooksEndpointsByIdPublicKeys',
    method: 'get',
    path: `${oneEndpoint.path}/public-keys`,
    summary: "Read an endpoint's Ed25519 keys",
    // So that a receiver needs no API key to verify.
    scope: 'public',
    reply: schemas.publicKeysReply,
    async handle({ params }, { db }) {
      const endpoint = await findEndpoint(db, params.id)
      if (!endpoint?.keys.ed25519) throw new BelayError('not-found', 'No endpoint with this id signs with Ed25519.')
      return { publicKeys: publicKeysOf(endpoint, Date.now()) }
    },
  }),
]
