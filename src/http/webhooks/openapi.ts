import type { RouteConfig } from '@hono/zod-openapi'
import { eventTypes } from '../../domain/events.ts'
import { envelopeSchema } from './payloads.ts'

/** `deposit-received` becomes `postDepositReceived`. */
function operationIdOf(type: string): string {
  return `post${type.replaceAll(/(?:^|\W)(\w)/g, (_, letter: string) => letter.toUpperCase())}`
}

/** The request that a receiver gets for each type of event. */
export const webhookPayloads: RouteConfig[] = eventTypes.map((type) => ({
  operationId: operationIdOf(type),
  method: 'post',
  path: type,
  tags: ['Webhooks'],
  summary: `The ${type} event`,
  security: [],
  request: { body: { required: true, content: { 'application/json': { schema: envelopeSchema(type) } } } },
  responses: { 200: { description: 'Any 2xx status within 10 seconds acknowledges the event.' } },
}))
