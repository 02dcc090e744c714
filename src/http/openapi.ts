import type { RouteConfig } from '@hono/zod-openapi'
import type { z } from 'zod'
import type { HttpOperation } from './operation.ts'

/** What a surface adds to an operation's own description. */
type Details = {
  examples: { request?: unknown; reply?: unknown }
  /** What each error status means. */
  errors: Record<string, string>
  errorSchema: z.ZodType | { $ref: string }
  needsBody: boolean
  headers?: z.ZodObject
}

/** An operation's entry in an OpenAPI document. */
export function routeOf<Deps>(operation: HttpOperation<Deps>, details: Details): RouteConfig {
  const { id, method, path, summary, description, params, query, body, status = 200, stream } = operation
  const { examples, errors, errorSchema, needsBody, headers } = details
  const refusals = Object.entries(errors).map(([code, meaning]) => [
    code,
    { description: meaning, content: { 'application/json': { schema: errorSchema } } },
  ])
  return {
    operationId: id,
    method,
    path,
    summary,
    description,
    request: {
      params,
      query,
      headers,
      body: body && {
        required: needsBody,
        content: { 'application/json': { schema: body, example: examples.request } },
      },
    },
    responses: {
      [status]: {
        description: stream ? 'Events, each with this as its data.' : 'Success.',
        content: {
          [stream ? 'text/event-stream' : 'application/json']: { schema: operation.reply, example: examples.reply },
        },
      },
      ...(stream && { 204: { description: 'The client has the final event already.' } }),
      ...Object.fromEntries(refusals),
    },
  }
}
