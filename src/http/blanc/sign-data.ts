import type { TypedDataDefinition } from 'viem'
import { z } from 'zod'
import type { Route } from '../../domain/route.ts'
import { installTypedData } from '../../protocol/executor-install.ts'
import { permitOf } from '../../protocol/orders.ts'
import { addressText } from '../intent-api/replies.ts'

const typedData = z.object({
  domain: z.object({
    name: z.string(),
    version: z.string().optional(),
    chainId: z.int(),
    verifyingContract: addressText,
  }),
  types: z.record(z.string(), z.array(z.object({ name: z.string(), type: z.string() }))),
  primaryType: z.string(),
  message: z.record(z.string(), z.unknown()),
})

export const signDataReply = z.object({
  origin: z
    .array(typedData)
    .describe(
      'EIP-712 messages for the payer to sign as they are: any permits or installs of the executor, and then one order for each origin.',
    ),
  destination: typedData.describe('The same as the last origin, so that its signature serves for both.'),
})

/** JSON has no big integers, and signers take decimal strings for them. */
function withDecimalStrings(value: unknown): unknown {
  if (typeof value === 'bigint') return value.toString()
  if (Array.isArray(value)) return value.map(withDecimalStrings)
  if (typeof value !== 'object' || value === null) return value
  const shown: Record<string, unknown> = {}
  for (const key in value) shown[key] = withDecimalStrings(value[key as keyof object])
  return shown
}

function showTypedData(given: TypedDataDefinition): z.output<typeof typedData> {
  return { ...given, message: withDecimalStrings(given.message) } as unknown as z.output<typeof typedData>
}

/** The orders come last, because clients reuse the last signature for the destination. */
export function showSignData(route: Route): z.output<typeof signDataReply> {
  const setup = (route.setupMessages ?? []).map((message) =>
    message.kind === 'permit' ? message.typedData : installTypedData(route, message),
  )
  const origin = [...setup, ...route.origins.map((plan) => permitOf(route, plan))].map(showTypedData)
  const destination = origin.at(-1)
  if (!destination) throw new Error(`Route ${route.id} has no origin.`)
  return { origin, destination }
}
