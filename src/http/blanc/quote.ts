import { z } from 'zod'
import { evmChainId } from '../../domain/chain-id.ts'
import type { Route } from '../../domain/route.ts'
import { paymentOf } from '../../protocol/orders.ts'
import { requireScope } from '../auth.ts'
import { type Operation, operation } from '../intent-api/operation.ts'
import { quoteRequest, toIntentRequest } from '../intent-api/quote-request.ts'
import {
  addressText,
  bridgeFillReply,
  callReply,
  digits,
  hex,
  layerName,
  requirementsReply,
  showBridgeFill,
  showCall,
  showRequirements,
  toSeconds,
  unixSeconds,
} from '../intent-api/replies.ts'
import { caip2 } from './chain-style.ts'
import { feesReply, fillTimeReply, pricedReply, showFees, showPriced } from './cost.ts'
import { showSignData, signDataReply } from './sign-data.ts'

const transactionReply = callReply
  .extend({ chainId: z.string(), from: addressText })
  .optional()
  .describe('With `options.payByTransaction`: what the payer sends. `signData` is then of no use.')

function showTransaction(route: Route): z.output<typeof transactionReply> {
  const [origin] = route.origins
  if (!route.paidByTransaction || !origin) return undefined
  const chainId = caip2.show(evmChainId(origin.chainId))
  return { chainId, from: route.account.address, ...showCall(paymentOf(route, origin)) }
}

const routeReply = z.object({
  intentId: digits,
  expiresAt: unixSeconds,
  estimatedFillTime: fillTimeReply,
  settlementLayer: layerName,
  signData: signDataReply,
  qualifier: z.object({ encodedVal: hex }).describe('The settlement terms, whose hash is signed as `mandate.q`.'),
  cost: z.object({ input: z.array(pricedReply), output: z.array(pricedReply), fees: feesReply }),
  tokenRequirements: requirementsReply,
  bridgeFill: bridgeFillReply,
  transaction: transactionReply,
})

/** A client that does not know of permits may go by the requirements, so the approvals stay listed for it. */
export function showRoute(route: Route, knowsPermits = false): z.output<typeof routeReply> {
  const permits = knowsPermits ? [] : (route.setupMessages ?? []).filter((message) => message.kind === 'permit')
  const { inputs, outputs, fees } = route.cost
  return {
    intentId: route.id,
    expiresAt: toSeconds(route.expiresAt),
    estimatedFillTime: { seconds: route.estimatedFillSeconds },
    settlementLayer: route.layer,
    signData: showSignData(route),
    qualifier: { encodedVal: route.encodedTerms },
    cost: { input: inputs.map(showPriced), output: outputs.map(showPriced), fees: showFees(fees) },
    tokenRequirements: showRequirements(
      route,
      caip2,
      permits.map(({ approval }) => approval),
    ),
    bridgeFill: showBridgeFill(route),
    transaction: showTransaction(route),
  }
}

/** The first release of Belay's client refuses any message but an order. Only the shape of its request tells it apart. */
function isFromFirstClient({
  accountAccessList,
  destinationExecutions,
  options,
}: z.output<typeof quoteRequest>): boolean {
  return accountAccessList?.capsAndExcludes === true && destinationExecutions !== undefined && options !== undefined
}

export const quoteOperation = operation({
  id: 'createQuote',
  method: 'post',
  path: '/quotes',
  summary: 'Get routes for an intent, best first',
  scope: 'read',
  body: quoteRequest,
  reply: z.object({ routes: z.array(routeReply) }),
  async handle({ c, projectId, body }, { router }) {
    // No submit follows, so this request is what commits the project.
    if (body.options?.payByTransaction) requireScope(c.get('caller'), 'write')
    const asked = body.options?.tokenPermits
    const tokenPermits = asked ?? (isFromFirstClient(body) ? 'never' : 'auto')
    const installMessages = isFromFirstClient(body) ? undefined : 'single-chain-ops'
    const routes = await router.quote({ ...toIntentRequest(projectId, body), tokenPermits, installMessages })
    return { routes: routes.map((route) => showRoute(route, asked !== undefined)) }
  },
})

export const draftQuoteOperation: Operation = {
  ...quoteOperation,
  id: 'createQuoteDraft',
  path: '/intents/route',
  summary: 'Get routes for an intent, at the path of the draft version',
}
