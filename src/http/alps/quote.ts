import { z } from 'zod'
import type { PricingOptions } from '../../domain/request.ts'
import type { Route } from '../../domain/route.ts'
import { operation } from '../intent-api/operation.ts'
import { cannotHonour } from '../intent-api/options.ts'
import { quoteRequest, toIntentRequest } from '../intent-api/quote-request.ts'
import { requirementsReply, showRequirements, toSeconds } from '../intent-api/replies.ts'
import { numeric } from './chain-style.ts'
import { intentCostReply, showIntentCost } from './intent-cost.ts'
import { intentOpReply, showIntentOp } from './intent-op.ts'

const reply = z.object({
  intentOp: intentOpReply,
  intentCost: intentCostReply,
  tokenRequirements: requirementsReply,
  expiresAt: z.int().describe('Unix seconds after which the quote cannot be submitted.'),
})

export function showQuote(route: Route, rates: PricingOptions): z.output<typeof reply> {
  return {
    intentOp: showIntentOp(route),
    intentCost: showIntentCost(route, rates),
    tokenRequirements: showRequirements(route, numeric),
    expiresAt: toSeconds(route.expiresAt),
  }
}

export const quoteOperation = operation({
  id: 'createQuote',
  method: 'post',
  path: '/intents/route',
  summary: 'Get the best route for an intent',
  scope: 'read',
  body: quoteRequest,
  reply,
  async handle({ projectId, body }, { router }) {
    if ((body.options?.tokenPermits ?? 'never') !== 'never')
      throw cannotHonour('options.tokenPermits', 'An alps quote has no place for a permit. Use the blanc version.')
    if (body.options?.payByTransaction)
      throw cannotHonour(
        'options.payByTransaction',
        'An alps quote has no place for a transaction. Use the blanc version.',
      )
    const request = toIntentRequest(projectId, body)
    const [route] = await router.quote({ ...request, installMessages: 'permit2' }, 1)
    if (!route) throw new Error('The router gave no route.')
    return showQuote(route, request)
  },
})
