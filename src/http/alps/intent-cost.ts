import { z } from 'zod'
import { type ChainId, evmChainId } from '../../domain/chain-id.ts'
import { amountDown, type Price, sum, type Usd, usdToNumber } from '../../domain/money.ts'
import type { PricingOptions } from '../../domain/request.ts'
import { type FeeKind, type Fees, type PricedAmount, type Route, sponsoredFees } from '../../domain/route.ts'
import { addressText, byChainAndToken, digits } from '../intent-api/replies.ts'
import { numeric } from './chain-style.ts'

const feeLines = z.object({
  gasFee: digits,
  bridgeFee: digits,
  swapFee: digits,
  protocolFee: digits,
  appFee: digits,
  settlementFee: digits,
  hyperCoreActivationFee: digits,
})

const received = z.object({
  tokenAddress: addressText,
  destinationAmount: digits,
  amountSpent: digits.describe('`destinationAmount` plus `fee`. What leaves the account is in `tokensSpent`.'),
  fee: digits.describe("The payer's fees, valued in this token. They are all shown on the first token."),
  feeBreakdown: feeLines,
  feesByToken: z.object({}),
  hasFulfilled: z.boolean(),
})

const rateFee = z.object({
  feeBps: z.int(),
  usdValue: z.number(),
  chainId: z.int(),
  tokenAddress: addressText,
  amount: digits.describe('The fee, valued in the first token that pays.'),
  baseAmount: digits.describe('What the rate applies to, in the same token.'),
})

const gasOnChain = z.object({ chainId: z.int(), gasUSD: z.number() })

export const intentCostReply = z.object({
  hasFulfilledAll: z.literal(true),
  tokensSpent: z.record(z.string(), z.record(z.string(), z.object({ locked: digits, unlocked: digits }))),
  tokensReceived: z.array(received),
  sponsorFee: z.object({ relayer: z.number(), protocol: z.number() }).describe('USD that the project pays.'),
  appFee: rateFee.nullable(),
  protocolFee: rateFee.extend({ collection: z.enum(['CARVE', 'SPONSOR']), source: z.literal('request') }).nullable(),
  gasCost: z
    .object({ originChains: z.array(gasOnChain), destination: gasOnChain, totalUSD: z.number() })
    .describe('The total is exact. It is shared out over the chains by their gas limits.'),
  feeBreakdownUSD: z.object({
    gasFeeUSD: z.number(),
    bridgeFeeUSD: z.number(),
    protocolFeeUSD: z.number(),
    swapFeeUSD: z.number(),
    settlementFeeUSD: z.number(),
    appFeeUSD: z.number(),
    totalFeeUSD: z.number().describe('The sum of the others, whoever pays them.'),
  }),
})

type IntentCost = z.output<typeof intentCostReply>

function priceOf({ priceUsd, decimals }: PricedAmount): Price {
  return { usd: priceUsd, decimals }
}

function showReceived(output: PricedAmount, fees: Fees | undefined): z.output<typeof received> {
  const paid = (kind: FeeKind): bigint =>
    !fees || fees[kind].sponsored ? 0n : amountDown(fees[kind].usd, priceOf(output))
  const [gas, bridge, swap, protocol, app] = [paid('gas'), paid('bridge'), paid('swap'), paid('protocol'), paid('app')]
  const fee = gas + bridge + swap + protocol + app
  return {
    tokenAddress: output.token,
    destinationAmount: `${output.amount}`,
    amountSpent: `${output.amount + fee}`,
    fee: `${fee}`,
    feeBreakdown: {
      gasFee: `${gas}`,
      bridgeFee: `${bridge}`,
      swapFee: `${swap}`,
      protocolFee: `${protocol}`,
      appFee: `${app}`,
      settlementFee: '0',
      hyperCoreActivationFee: '0',
    },
    feesByToken: {},
    hasFulfilled: true,
  }
}

function showRateFee({ cost }: Route, usd: Usd, feeBps: number | undefined): z.output<typeof rateFee> | null {
  const payer = cost.inputs[0] ?? cost.outputs[0]
  if (!feeBps || !payer) return null
  return {
    feeBps,
    usdValue: usdToNumber(usd),
    chainId: evmChainId(payer.chainId),
    tokenAddress: payer.token,
    amount: `${amountDown(usd, priceOf(payer))}`,
    baseAmount: `${amountDown((usd * 10_000n) / BigInt(feeBps), priceOf(payer))}`,
  }
}

function showGasCost({ origins, destination, cost }: Route): IntentCost['gasCost'] {
  const allGas = sum([...origins, destination].map((leg) => leg.gas)) || 1n
  const share = ({ chainId, gas }: { chainId: ChainId; gas: bigint }): z.output<typeof gasOnChain> => ({
    chainId: evmChainId(chainId),
    gasUSD: usdToNumber((cost.fees.gas.usd * gas) / allGas),
  })
  return { originChains: origins.map(share), destination: share(destination), totalUSD: usdToNumber(cost.fees.gas.usd) }
}

function showBreakdown(fees: Fees): IntentCost['feeBreakdownUSD'] {
  const lines = {
    gasFeeUSD: usdToNumber(fees.gas.usd),
    bridgeFeeUSD: usdToNumber(fees.bridge.usd),
    protocolFeeUSD: usdToNumber(fees.protocol.usd),
    swapFeeUSD: usdToNumber(fees.swap.usd),
    settlementFeeUSD: 0,
    appFeeUSD: usdToNumber(fees.app.usd),
  }
  return { ...lines, totalFeeUSD: Object.values(lines).reduce((total, line) => total + line) }
}

export function showIntentCost(route: Route, rates: PricingOptions): IntentCost {
  const { inputs, outputs, fees } = route.cost
  const sponsoredProtocol = fees.protocol.sponsored ? fees.protocol.usd : 0n
  const protocolFee = showRateFee(route, fees.protocol.usd, rates.protocolFeeBps)
  return {
    hasFulfilledAll: true,
    tokensSpent: byChainAndToken(inputs, numeric, ({ amount }) => ({ locked: '0', unlocked: `${amount}` })),
    tokensReceived: outputs.map((output, index) => showReceived(output, index === 0 ? fees : undefined)),
    sponsorFee: {
      relayer: usdToNumber(sponsoredFees(fees) - sponsoredProtocol),
      protocol: usdToNumber(sponsoredProtocol),
    },
    appFee: showRateFee(route, fees.app.usd, rates.appFeeBps),
    protocolFee: protocolFee && {
      ...protocolFee,
      collection: fees.protocol.sponsored ? 'SPONSOR' : 'CARVE',
      source: 'request',
    },
    gasCost: showGasCost(route),
    feeBreakdownUSD: showBreakdown(fees),
  }
}
