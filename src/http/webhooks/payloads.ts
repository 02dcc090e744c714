import { z } from '@hono/zod-openapi'
import type { Hex } from 'viem'
import type { EventData, EventType } from '../../domain/events.ts'
import { intentStatuses } from '../../domain/intent.ts'

const hex = (digits: number): z.ZodType<Hex> =>
  z.string().regex(new RegExp(`^0x[0-9a-f]{${digits}}$`)) as z.ZodType<Hex>
const address = hex(40)
const transactionHash = hex(64)
const chain = z.string().regex(/^eip155:\d+$/)
const amount = z.string().regex(/^\d+$/)
const text = z.string()
const duration = z.object({ seconds: z.number() })

const transfer = z.object({ transactionHash, chain, amount, sender: address })
const byToken = z.object({ account: address, deposit: transfer.extend({ token: address }) })
const byAsset = z.object({ account: address, deposit: transfer.extend({ asset: address }) })
const leg = z.object({ chain, asset: address, amount })
const minedLeg = leg.extend({ transactionHash })
const maybeMined = z.object({ chain, transactionHash: transactionHash.nullable() })
const swap = z.object({ chain, tokenIn: address, tokenOut: address, amount, recipient: address })
const failure = { errorCode: text, message: text.optional() }

/** The schema of each event's `data`. */
export const payloadSchemas: { [Type in EventType]: z.ZodType<EventData[Type]> } = {
  'deposit-received': transfer.extend({ account: address, token: address }),
  'deposit-rejected': byToken.extend({
    ...failure,
    limits: z.object({ minAmount: amount, minAmountUsd: text, maxAmount: amount }).partial().optional(),
  }),
  'deposit-delayed': byToken.extend({
    reason: text,
    errorCode: z.literal('SPONSORSHIP-1'),
    limitKey: z.enum(['perIntentUSD', 'gasPerIntentUSD', 'bridgeFeePerIntentUSD']).optional(),
    capUsd: z.number().optional(),
    coverageUsd: z.number().optional(),
  }),
  'deposit-refunded': byAsset.extend({ refund: minedLeg.extend({ recipient: address }) }),
  'bridge-started': byAsset.extend({
    source: leg,
    destination: leg,
    settlementLayer: text,
    estimatedFillTime: duration.optional(),
  }),
  'bridge-progress': byAsset.extend({
    stage: z.enum(['source-confirmed', 'inflight', 'delivering']),
    estimatedTimeRemainingSeconds: z.number().nullable(),
    estimatedTotalTimeSeconds: z.number().nullable(),
    layerZeroGuid: text,
    source: z.object({ chain, transactionHash }),
    destination: maybeMined,
  }),
  'bridge-delayed': byToken.extend({ reason: text, estimatedDelayTime: duration.optional() }),
  'bridge-complete': byAsset.extend({
    source: minedLeg,
    destination: minedLeg.extend({ logIndex: z.int().optional() }),
    settlementLayer: text.optional(),
  }),
  'bridge-failed': byToken.extend({ ...failure, intentId: text.optional() }),
  'post-bridge-swap-complete': byAsset.extend({ swap: swap.extend({ transactionHash }), bridge: minedLeg.partial() }),
  'post-bridge-swap-failed': byAsset.extend({
    ...failure,
    swap: swap.extend({ bridgeTransactionHash: transactionHash.optional() }),
  }),
  error: byToken.partial().extend({ error: z.object({ message: text }), intentId: text.optional() }),
  'intent-status': z.object({
    account: address,
    intentId: text,
    status: z.enum(intentStatuses),
    recipient: address,
    settlementLayer: text,
    sources: z.array(maybeMined.extend({ refundTransactionHash: transactionHash.nullable() })),
    destination: maybeMined,
    failureReason: text.optional(),
  }),
  'wallet-call-status': z.object({
    account: address,
    callId: text,
    chain,
    status: z.int(),
    transactionHash: transactionHash.optional(),
    intentId: text.optional(),
    failureReason: text.optional(),
  }),
}

/** The schema of the whole body of an event. */
export function envelopeSchema(type: EventType): z.ZodType {
  return z.object({
    version: z.literal('1.0'),
    type: z.literal(type),
    eventId: z.string().regex(/^\d+$/).describe('The same on every retry and resend.'),
    time: z.iso.datetime(),
    test: z.literal(true).optional(),
    data: payloadSchemas[type],
  })
}
