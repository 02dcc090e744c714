import { z } from 'zod'
import { requireChain } from '../../chain/evm/chain.ts'
import { asBelayError, BelayError, type ErrorCode } from '../../domain/errors.ts'
import type { Estimate, EstimateRequest } from '../../routing/router.ts'
import { work } from '../../routing/work.ts'
import { amount, oneOf, optional } from '../intent-api/fields.ts'
import { lane } from '../intent-api/liquidity.ts'
import { operation } from '../intent-api/operation.ts'
import { pricingOptions, toPricing } from '../intent-api/options.ts'
import { layerName } from '../intent-api/replies.ts'
import { feesReply, fillTimeReply, pricedReply, showFees, showPriced } from './cost.ts'

const body = lane.extend({
  direction: oneOf(['exactIn', 'exactOut']),
  amountIn: optional(amount).describe('For `exactIn`, in base units.'),
  amountOut: optional(amount).describe('For `exactOut`, in base units.'),
  accountType: optional(oneOf(['EOA', 'SMART_ACCOUNT'])),
  accountDeployed: optional(z.boolean()).describe("Unless true, a smart account's deployment is charged for."),
  options: optional(pricingOptions),
})

function toRequest(projectId: string, given: z.output<typeof body>): EstimateRequest {
  const { direction } = given
  const [fixed, free] =
    direction === 'exactIn' ? (['amountIn', 'amountOut'] as const) : (['amountOut', 'amountIn'] as const)
  const amount = given[fixed]
  if (amount === undefined)
    throw new BelayError('invalid-request', `It is required for ${direction}.`, { field: fixed })
  if (given[free] !== undefined)
    throw new BelayError('invalid-request', `It is not allowed with ${direction}.`, { field: free })
  const setupGas = given.accountDeployed ? 0n : work.accountSetup.gas
  return {
    ...toPricing(given.options),
    projectId,
    from: { chainId: given.sourceChainId, token: given.sourceToken },
    to: { chainId: given.destinationChainId, token: given.destinationToken },
    exact: direction === 'exactIn' ? 'input' : 'output',
    amount,
    accountGas: given.accountType === 'SMART_ACCOUNT' ? work.contractSignature.gas + setupGas : 0n,
    accountState:
      given.accountType === 'SMART_ACCOUNT' && !given.accountDeployed ? work.accountSetup.newState : undefined,
  }
}

const routeReply = z.object({
  settlementLayer: layerName,
  accuracy: z.enum(['exact']).describe('Priced as a quote is, from the chains as they are now.'),
  status: z.enum(['ok', 'over_capacity']),
  input: pricedReply,
  output: pricedReply,
  fees: feesReply,
  estimatedFillTime: fillTimeReply,
})

export function showEstimate({ route, overCapacity }: Estimate): z.output<typeof routeReply>[] {
  const { inputs, outputs, fees } = route.cost
  const [[input], [output]] = [inputs, outputs]
  if (!input || !output) return []
  return [
    {
      settlementLayer: route.layer,
      accuracy: 'exact',
      status: overCapacity ? 'over_capacity' : 'ok',
      input: showPriced(input),
      output: showPriced(output),
      fees: showFees(fees),
      estimatedFillTime: { seconds: route.estimatedFillSeconds },
    },
  ]
}

const unavailableReason = z.enum(['unsupported_token', 'no_route_support', 'no_price', 'below_minimum'])

/** A preview answers these with no routes, and not with an error. */
const reasonsByCode: Partial<Record<ErrorCode, z.output<typeof unavailableReason>>> = {
  'unsupported-token': 'unsupported_token',
  'no-route': 'no_route_support',
  'insufficient-liquidity': 'no_route_support',
  'no-price': 'no_price',
  'insufficient-balance': 'below_minimum',
}

export const estimateOperation = operation({
  id: 'estimateQuote',
  method: 'post',
  path: '/quotes/estimate',
  summary: 'Price a transfer without an account',
  description: 'Nothing is stored, and the routes cannot be submitted. Those over capacity come last.',
  scope: 'read',
  body,
  reply: z.object({
    routes: z.array(routeReply),
    unavailableReason: unavailableReason.optional().describe('Why there are no routes.'),
    message: z.string().optional().describe('The same in words.'),
  }),
  async handle({ projectId, body }, { router, chains }) {
    const request = toRequest(projectId, body)
    requireChain(chains, request.from.chainId, 'sourceChainId')
    try {
      const estimates = await router.estimate(request)
      const routes = estimates.toSorted((a, b) => Number(a.overCapacity) - Number(b.overCapacity)).flatMap(showEstimate)
      return routes.length > 0 ? { routes } : { routes, unavailableReason: 'no_route_support' as const }
    } catch (thrown) {
      const error = asBelayError(thrown)
      const reason = error && reasonsByCode[error.code]
      if (!reason) throw thrown
      const message = reason === 'below_minimum' ? 'The amount does not cover the fees.' : error.message
      return { routes: [], unavailableReason: reason, message }
    }
  },
})
