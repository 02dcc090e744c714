import { STATUS_CODES } from 'node:http'
import { OpenAPIHono, type RouteConfig } from '@hono/zod-openapi'
import { z } from 'zod'
import { routeOf } from '../openapi.ts'
import type { HttpOperation } from '../operation.ts'
import { webhookPayloads } from '../webhooks/openapi.ts'
import { webhookOperations } from '../webhooks/operations.ts'
import { errorReply } from '../webhooks/schemas.ts'
import { operations } from './operations.ts'
import { replyExamples } from './reply-examples.ts'
import { servicePrefix } from './service.ts'

const errorBody = errorReply.extend({ code: z.string().optional().describe('Such as PERMIT-1 or SIGNATURE_INVALID.') })

function describe<Deps>(tag: string, operation: HttpOperation<Deps>): RouteConfig {
  const { id, scope, example, errors = [] } = operation
  const isPublic = scope === 'public'
  const statuses = [400, ...(isPublic ? [] : [401, 403, 429]), ...errors, 503]
  return {
    ...routeOf(operation, {
      examples: { request: example, reply: replyExamples[id] },
      errors: Object.fromEntries(statuses.map((status) => [status, STATUS_CODES[status] ?? ''])),
      errorSchema: errorBody,
      needsBody: operation.body?.safeParse({}).success === false,
    }),
    tags: [tag],
    ...(isPublic ? { security: [] } : { description: `Needs a key with the ${scope} scope.` }),
  }
}

/** The deposit service with its webhook routes and payloads. */
export function depositsDocument(): object {
  const app = new OpenAPIHono()
  const registry = app.openAPIRegistry
  registry.registerComponent('securitySchemes', 'apiKey', { type: 'apiKey', in: 'header', name: 'x-api-key' })
  registry.registerComponent('securitySchemes', 'bearer', { type: 'http', scheme: 'bearer' })
  for (const operation of operations) registry.registerPath(describe('Deposits', operation))
  for (const operation of webhookOperations) registry.registerPath(describe('Webhooks', operation))
  for (const payload of webhookPayloads) registry.registerWebhook(payload)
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
