import type { RouteConfig, z } from '@hono/zod-openapi'
import { eventTypes } from '../../domain/events.ts'
import { envelopeSchema } from './payloads.ts'
import * as schemas from './schemas.ts'

function json(schema: z.ZodType): { content: { 'application/json': { schema: z.ZodType } } } {
  return { content: { 'application/json': { schema } } }
}

const refusals = {
  400: 'The input is not valid.',
  401: 'The API key is missing or unknown.',
  403: "The key lacks the scope, or the event is another project's.",
  404: 'There is no such event or endpoint.',
  409: 'The project has as many endpoints as it may.',
}

function replies(status: 200 | 201, schema: z.ZodType, ...errors: (keyof typeof refusals)[]): RouteConfig['responses'] {
  return {
    [status]: { description: 'Success.', ...json(schema) },
    ...Object.fromEntries(errors.map((code) => [code, { description: refusals[code], ...json(schemas.errorReply) }])),
  }
}

const endpointPath = '/webhooks/endpoints/{id}'
const params = schemas.endpointParams

const routes: RouteConfig[] = [
  {
    method: 'get',
    path: '/webhooks/events',
    summary: 'List webhook events, newest first',
    request: { query: schemas.eventsQuery },
    responses: replies(200, schemas.eventPage, 400, 401, 403),
  },
  {
    method: 'post',
    path: '/webhooks/events/{id}/resend',
    summary: 'Queue an event again, with the same id and body',
    request: { params: schemas.eventParams, body: json(schemas.resendBody) },
    responses: replies(200, schemas.resendReply, 400, 401, 403, 404),
  },
  {
    method: 'post',
    path: '/webhooks/test',
    summary: 'Queue a signed sample event',
    request: { body: { required: true, ...json(schemas.testBody) } },
    responses: replies(200, schemas.testReply, 400, 401, 403, 404),
  },
  {
    method: 'get',
    path: '/webhooks/endpoints',
    summary: "List the project's endpoints",
    responses: replies(200, schemas.endpointList, 401, 403),
  },
  {
    method: 'post',
    path: '/webhooks/endpoints',
    summary: 'Add an endpoint',
    request: { body: { required: true, ...json(schemas.createEndpointBody) } },
    responses: replies(201, schemas.endpointWithSecret, 400, 401, 403, 409),
  },
  {
    method: 'get',
    path: endpointPath,
    summary: 'Read an endpoint',
    request: { params },
    responses: replies(200, schemas.endpointItem, 400, 401, 403, 404),
  },
  {
    method: 'patch',
    path: endpointPath,
    summary: "Replace an endpoint's URL or filter",
    request: { params, body: { required: true, ...json(schemas.updateEndpointBody) } },
    responses: replies(200, schemas.endpointItem, 400, 401, 403, 404),
  },
  {
    method: 'delete',
    path: endpointPath,
    summary: 'Delete an endpoint and give up its pending deliveries',
    request: { params },
    responses: replies(200, schemas.message, 400, 401, 403, 404),
  },
  {
    method: 'post',
    path: `${endpointPath}/rotate`,
    summary: "Replace an endpoint's secret or key, with an overlap",
    request: { params, body: json(schemas.rotateBody) },
    responses: replies(200, schemas.endpointWithSecret, 400, 401, 403, 404),
  },
  {
    method: 'get',
    path: `${endpointPath}/public-keys`,
    summary: "Read an endpoint's Ed25519 keys",
    security: [],
    request: { params },
    responses: replies(200, schemas.publicKeysReply, 400, 404),
  },
]

/** For `registry.registerPath`. */
export const webhookRoutes: RouteConfig[] = routes.map((route) => ({ ...route, tags: ['Webhooks'] }))

/** For `registry.registerWebhook`: the request that a receiver gets for each type of event. */
export const webhookPayloads: RouteConfig[] = eventTypes.map((type) => ({
  method: 'post',
  path: type,
  tags: ['Webhooks'],
  summary: `The ${type} event`,
  security: [],
  request: { body: { required: true, ...json(envelopeSchema(type)) } },
  responses: { 200: { description: 'Any 2xx status within 10 seconds acknowledges the event.' } },
}))
