import { toHex } from 'viem'
import { z } from 'zod'
import { type ChainId, evmChainId } from '../../domain/chain-id.ts'
import type { Intent } from '../../domain/intent.ts'
import { usdToNumber } from '../../domain/money.ts'
import type { Call } from '../../domain/order.ts'
import { type PricedAmount, recipientOf, sponsoredFees, totalFees } from '../../domain/route.ts'
import { claimLeg, fillLeg, legReply } from './progress.ts'
import { addressText, callReply, digits, hex, layerName, showCall, toSeconds, unixSeconds } from './replies.ts'

const tokens = z.array(z.object({ token: addressText, symbol: z.string(), decimals: z.int(), amount: digits }))
const side = legReply.extend({ chain: z.int(), tokens })
const execution = callReply.extend({ chain: z.int(), phase: z.enum(['PRE_CLAIM', 'DESTINATION']) })

export const detailsReply = z.object({
  id: digits,
  nonce: hex,
  recipient: addressText,
  createdAt: unixSeconds,
  latencyMs: z.int().nullable().describe('From the submit to the fill. Null without a fill.'),
  settlementLayer: layerName,
  source: z.array(side),
  destination: side,
  executions: z.array(execution),
  cost: z.object({ sponsored: z.boolean(), sponsoredUsd: z.number(), totalUsd: z.number() }),
})

function showTokens(amounts: readonly PricedAmount[], chainId: ChainId): z.output<typeof tokens> {
  return amounts
    .filter((entry) => entry.chainId === chainId)
    .map(({ token, symbol, decimals, amount }) => ({ token, symbol, decimals, amount: amount.toString() }))
}

function showExecutions(
  calls: Call[],
  chain: number,
  phase: 'PRE_CLAIM' | 'DESTINATION',
): z.output<typeof execution>[] {
  return calls.map((call) => ({ chain, phase, ...showCall(call) }))
}

export function showDetails({ id, route, progress, createdAt, filledAt }: Intent): z.output<typeof detailsReply> {
  const { inputs, outputs, fees } = route.cost
  const destination = evmChainId(route.destination.chainId)
  const sponsored = sponsoredFees(fees)
  return {
    id,
    nonce: toHex(BigInt(id)),
    recipient: recipientOf(route),
    createdAt: toSeconds(createdAt),
    latencyMs: filledAt === undefined ? null : filledAt - createdAt,
    settlementLayer: route.layer,
    source: progress.origins.map((origin) => ({
      chain: evmChainId(origin.chainId),
      tokens: showTokens(inputs, origin.chainId),
      ...claimLeg(origin, progress),
    })),
    destination: { chain: destination, tokens: showTokens(outputs, destination), ...fillLeg(progress) },
    executions: [
      ...route.origins.flatMap(({ originOps, chainId }) =>
        showExecutions(originOps.ops, evmChainId(chainId), 'PRE_CLAIM'),
      ),
      ...showExecutions(route.destOps.ops, destination, 'DESTINATION'),
    ],
    cost: { sponsored: sponsored > 0n, sponsoredUsd: usdToNumber(sponsored), totalUsd: usdToNumber(totalFees(fees)) },
  }
}
