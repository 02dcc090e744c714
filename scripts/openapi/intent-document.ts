import { OpenAPIHono, type RouteConfig, z } from '@hono/zod-openapi'
import type { ApiVersion, Operation } from '../../src/http/intent-api/operation.ts'
import { routeOf } from '../../src/http/openapi.ts'
import { examples } from './examples.ts'

const errorRef = { $ref: '#/components/schemas/Error' }

function errorsOf({ scope, body, params, query, method }: Operation): Record<string, string> {
  const refused = { 400: 'An input is malformed or unknown.' }
  if (scope === 'public') return refused
  return {
    ...refused,
    401: 'The API key is missing or unknown.',
    403: `The API key lacks the ${scope} scope.`,
    ...((params || scope === 'write') && { 404: 'The project has nothing under this id.' }),
    ...(scope === 'write' && { 409: 'An earlier request stands in the way.' }),
    ...(method === 'post' && { 413: 'The body is too large.' }),
    ...((body || query) && { 422: 'The request is well formed, and cannot be served.' }),
    429: 'The key is over its rate limit. See `Retry-After`.',
    500: 'A fault in the server.',
    503: 'A chain or the database is unavailable, or quotes are paused. See `Retry-After`.',
  }
}

function describe(version: ApiVersion, operation: Operation): RouteConfig {
  const { id, scope, stream } = operation
  const example = examples[version.name]?.[id]
  if (!example) throw new Error(`${id} of ${version.name} has no example in scripts/openapi/examples.ts.`)
  const headers = z.object({
    'x-api-version': z.enum([version.id]).default(version.id),
    ...(stream && { 'Last-Event-ID': z.string().optional().describe('The id of the last event received.') }),
  })
  const details = { examples: example, errors: errorsOf(operation), errorSchema: errorRef, needsBody: true, headers }
  return { ...routeOf(operation, details), security: scope === 'public' ? [] : [{ apiKey: [] }] }
}

export function intentDocument(version: ApiVersion): object {
  const app = new OpenAPIHono()
  const registry = app.openAPIRegistry
  registry.registerComponent('securitySchemes', 'apiKey', { type: 'apiKey', in: 'header', name: 'x-api-key' })
  registry.register('Error', z.object((version.errorSchema as z.ZodObject).shape))
  for (const operation of version.operations) registry.registerPath(describe(version, operation))
  return app.getOpenAPIDocument({
    openapi: '3.0.3',
    info: {
      title: `Belay intent API (${version.name})`,
      version: version.id,
      description: `Send \`x-api-version: ${version.id}\` with every request. Unknown fields are ignored.`,
      license: { name: 'MIT' },
    },
    servers: [{ url: '.', description: 'The server of this document' }],
  })
}
