import { STATUS_CODES } from 'node:http'
import { OpenAPIHono, type RouteConfig } from '@hono/zod-openapi'
import { z } from 'zod'
import { webhookPayloads, webhookRoutes } from '../webhooks/openapi.ts'
import { errorReply } from '../webhooks/schemas.ts'
import type { Operation } from './operation.ts'
import { operations } from './operations.ts'
import { replyExamples } from './reply-examples.ts'
import { servicePrefix } from './service.ts'

const errorBody = errorReply.extend({ code: z.string().optional().describe('Such as PERMIT-1 or SIGNATURE_INVALID.') })

function routeOf(operation: Operation): RouteConfig {
  const { id, method, path, summary, scope, params, query, body, example, status = 200, errors = [] } = operation
  const reply = (code: number, schema: z.ZodType, shown?: object): [number, RouteConfig['responses'][string]] => [
    code,
    { description: STATUS_CODES[code] ?? '', content: { 'application/json': { schema, example: shown } } },
  ]
  const refusals = [400, ...(scope === 'public' ? [] : [401, 403, 429]), ...errors, 503]
  const required = body?.safeParse({}).success === false
  return {
    operationId: id,
    method,
    path,
    summary,
    tags: ['Deposits'],
    ...(scope === 'public' ? { security: [] } : { description: `Needs a key with the ${scope} scope.` }),
    request: { params, query, body: body && { required, content: { 'application/json': { schema: body, example } } } },
    responses: Object.fromEntries([
      reply(status, operation.reply, replyExamples[id]),
      ...refusals.map((code) => reply(code, errorBody)),
    ]),
  }
}

/** `get /webhooks/events/{id}` becomes `getWebhooksEventsById`. */
function withId(route: RouteConfig): RouteConfig {
  const words = route.path.replaceAll('{', 'by/').split(/\W+/)
  const name = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('')
  return { operationId: route.method + name, ...route }
}

/** The deposit service with its webhook routes and payloads. */
export function depositsDocument(): object {
  const app = new OpenAPIHono()
  const registry = app.openAPIRegistry
  registry.registerComponent('securitySchemes', 'apiKey', { type: 'apiKey', in: 'header', name: 'x-api-key' })
  registry.registerComponent('securitySchemes', 'bearer', { type: 'http', scheme: 'bearer' })
  for (const route of [...operations.map(routeOf), ...webhookRoutes]) registry.registerPath(withId(route))
  for (const payload of webhookPayloads) registry.registerWebhook(withId(payload))
  return app.getOpenAPI31Document({
    openapi: '3.1.0',
    info: {
      title: 'Belay deposit service',
      version: '1.0.0',
      description: 'Deposit addresses that bridge by themselves, and the webhooks that report on them.',
      license: { name: 'MIT' },
    },
    servers: [{ url: servicePrefix }],
    security: [{ apiKey: [] }, { bearer: [] }],
    tags: [{ name: 'Deposits' }, { name: 'Webhooks' }],
  })
}
