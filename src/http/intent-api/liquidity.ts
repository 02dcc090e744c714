import { z } from 'zod'
import { requireChain, requireToken } from '../../chain/evm/chain.ts'
import { BelayError } from '../../domain/errors.ts'
import { maxUint256 } from '../../domain/money.ts'
import { limits } from '../../domain/request.ts'
import { entriesOf } from './collections.ts'
import { amount, chainId, optional, token } from './fields.ts'
import { type Operation, operation } from './operation.ts'
import { layerFilter } from './options.ts'
import { amountsByToken, digits, showAmounts } from './replies.ts'

export const lane = z.object({
  sourceChainId: chainId,
  sourceToken: token,
  destinationChainId: chainId,
  destinationToken: token,
})

export const liquidityOperation = operation({
  id: 'getLiquidity',
  method: 'get',
  path: '/liquidity',
  summary: 'Read the most that one intent can deliver between two tokens',
  scope: 'read',
  query: lane,
  reply: z.object({
    symbol: z.string(),
    decimals: z.int(),
    unlimited: z.boolean(),
    maxAmount: digits.nullable().describe('In the destination token. Null when there is no limit.'),
  }),
  async handle({ query }, { router, chains }) {
    const to = { chainId: query.destinationChainId, token: query.destinationToken }
    const most = await router.liquidity({ chainId: query.sourceChainId, token: query.sourceToken }, to)
    const { symbol, decimals } = requireToken(requireChain(chains, to.chainId), to.token)
    const unlimited = most === maxUint256
    return { symbol, decimals, unlimited, maxAmount: unlimited ? null : most.toString() }
  },
})

/** What a refused split adds to its error. */
export const shortfallReply = z.object({ availableIntents: z.array(amountsByToken), unfillable: amountsByToken })

export function splitOperation(path: string): Operation {
  return operation({
    id: 'splitIntent',
    method: 'post',
    path,
    summary: 'Divide amounts into intents that can each be filled',
    scope: 'read',
    body: z.object({
      chainId,
      tokens: entriesOf(token, amount, limits.outputs).describe('Amounts to deliver, by token.'),
      settlementLayers: optional(layerFilter),
    }),
    reply: z.object({ intents: z.array(amountsByToken) }),
    async handle({ body }, { router }) {
      const wanted = body.tokens.map(([token, amount]) => ({ token, amount }))
      const { parts, unfillable } = await router.split(body.chainId, wanted, body.settlementLayers)
      const intents = parts.map(showAmounts)
      if (unfillable.length === 0) return { intents }
      throw new BelayError('insufficient-liquidity', 'The settlement layers together cannot deliver these amounts.', {
        field: 'tokens',
        context: { reason: 'unfillable-split', availableIntents: intents, unfillable: showAmounts(unfillable) },
      })
    },
  })
}
