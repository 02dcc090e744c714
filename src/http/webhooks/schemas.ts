import { z } from '@hono/zod-openapi'
import type { Address } from 'viem'
import { canonicalToken, isAddressText, lower } from '../../domain/address.ts'
import { parseChainId } from '../../domain/chain-id.ts'
import { deliveryStatuses, eventTypes } from '../../domain/events.ts'

const mostFilterValues = 1000
const daySeconds = 86_400

const eventType = z.enum(eventTypes)
const rowId = z
  .string()
  .trim()
  .regex(/^\d{1,15}$/, 'Expected a numeric id')
  .transform(Number)
const endpointId = z
  .string()
  .trim()
  .regex(/^ep_[0-9a-f]{32}$/, 'Expected an endpoint id: ep_ and 32 hex digits')
const address = z
  .string()
  .trim()
  .refine(isAddressText, 'Expected an address: 0x and 40 hex digits')
  .transform((text): Address => lower(text as Address))
const chain = z
  .union([z.string(), z.number()])
  .refine((value) => parseChainId(value) !== undefined, 'Expected a chain such as eip155:8453')
  .transform((value) => Number(parseChainId(value)))

function anyOf<Item extends z.ZodType>(item: Item): z.ZodOptional<z.ZodArray<Item>> {
  return z
    .array(item)
    .min(1, 'An empty list would match nothing. Leave it out to match all')
    .max(mostFilterValues)
    .optional()
}

// These bodies are strict, since a misspelt filter that was ignored would send more than was asked for.
const filter = z.strictObject({
  types: anyOf(eventType).describe('Without it, every deposit event and no status event.'),
  accounts: anyOf(address),
  chains: anyOf(chain),
  tokens: anyOf(address.transform(canonicalToken)),
})

export const createEndpointBody = z.strictObject({
  url: z.string(),
  filter: filter.default({}),
  signing: z.enum(['hmac', 'ed25519']).default('hmac'),
})
export const updateEndpointBody = z
  .strictObject({ url: z.string().optional(), filter: filter.optional() })
  .refine((body) => body.url !== undefined || body.filter !== undefined, 'Give `url`, `filter` or both')
export const rotateBody = z.strictObject({
  overlapSeconds: z
    .int()
    .min(0)
    .max(7 * daySeconds)
    .default(daySeconds)
    .describe('How long the old key also signs.'),
})
export const testBody = z.object({ type: eventType, endpointId: endpointId.optional() })
export const resendBody = z.object({ endpointId: endpointId.optional() })
export const eventParams = z.object({ id: rowId })
export const endpointParams = z.object({ id: endpointId })
export const eventsQuery = z.object({
  since: z
    .union(
      [z.iso.datetime({ offset: true }), z.iso.date()],
      'Expected an ISO 8601 time with a zone, such as 2026-01-31T12:00:00Z',
    )
    .transform((text) => Date.parse(text))
    .optional(),
  type: z.enum([...eventTypes, 'onramp-order']).optional(),
  limit: z.coerce.number().int().min(1).max(200).default(50),
  cursor: rowId.optional(),
})

const progress = { status: z.enum(deliveryStatuses), attempts: z.int() }
const time = z.iso.datetime()

export const eventItem = z.object({
  eventId: z.string(),
  type: eventType,
  time,
  ...progress,
  payload: z.unknown().describe('The body that is sent.'),
  depositId: z.string().nullable(),
  deliveredAt: time.nullable(),
  deliveries: z.array(
    z.object({ endpointId: z.string(), ...progress, lastError: z.string().nullable(), deliveredAt: time.nullable() }),
  ),
})
export const eventPage = z.object({ events: z.array(eventItem), nextCursor: z.string().nullable() })
export const message = z.object({ message: z.string() })
export const testReply = message.extend({ eventId: z.string() })
export const resendReply = testReply.extend(progress)
export const publicKeysReply = z.object({
  publicKeys: z.array(z.string()).describe('The Ed25519 keys that sign now, newest first.'),
})

const texts = z.array(z.string()).optional()
export const endpointItem = publicKeysReply.extend({
  id: z.string(),
  kind: z.enum(['setup', 'managed']),
  url: z.string().nullable(),
  filter: z.object({ types: z.array(eventType).optional(), accounts: texts, chains: texts, tokens: texts }),
  signing: z.enum(['hmac', 'ed25519', 'none']),
  overlapEndsAt: time.nullable(),
  createdAt: time,
})
export const endpointList = z.object({ endpoints: z.array(endpointItem) })
export const endpointWithSecret = endpointItem.extend({
  secret: z.string().optional().describe('The HMAC secret. It is shown only here.'),
})
export const errorReply = z.object({
  error: z.string(),
  details: z
    .array(
      z.object({
        message: z.string(),
        path: z.array(z.union([z.string(), z.number()])).optional(),
        code: z.string().optional(),
      }),
    )
    .optional(),
})
