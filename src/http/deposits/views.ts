import { type Address, formatUnits } from 'viem'
import { z } from 'zod'
import { type Chains, findToken } from '../../chain/evm/chain.ts'
import type { TokenConfig } from '../../config/chain.ts'
import { layerNames } from '../../deposits/events.ts'
import { toCaip2 } from '../../domain/chain-id.ts'
import { type Deposit, type DepositQuote, depositStatuses, isStuck } from '../../domain/deposit.ts'
import { isBridge } from '../../domain/layer.ts'
import type { Usd } from '../../domain/money.ts'

const maybeText = z.string().nullable()

export const depositItem = z.object({
  id: z.string(),
  chain: z.string(),
  txHash: z.string(),
  token: z.string(),
  tokenSymbol: maybeText,
  tokenDecimals: z.int().nullable(),
  amount: z.string(),
  sender: z.string(),
  account: z.string().describe('The same as depositAddress.'),
  depositAddress: z.string(),
  recipient: z.string(),
  targetChain: z.string(),
  targetToken: z.string().describe('Once completed, the token that the recipient got.'),
  targetTokenSymbol: maybeText,
  targetTokenDecimals: z.int().nullable(),
  status: z.enum(depositStatuses),
  intentId: maybeText,
  sourceTxHash: maybeText,
  destinationTxHash: maybeText,
  sourceAmount: maybeText,
  destinationAmount: maybeText,
  sponsoredGasUsd: z.string().optional(),
  sponsoredBridgeFeeUsd: z.string().optional(),
  createdAt: z.string(),
  completedAt: maybeText,
  errorCode: maybeText,
  errorMessage: maybeText,
  retryable: z.boolean().describe('Whether it may be retried or refunded now.'),
  isSpam: z.boolean(),
})

export const quoteItem = z.object({
  intentId: z.string(),
  settlementLayer: z.string(),
  bridgeProvider: maybeText,
  rank: z.int(),
  outcome: z.enum(['attempted', 'succeeded', 'failed', 'skipped']),
  quote: z.object({ output: z.object({ token: z.string(), amount: z.string() }) }),
  errorCode: maybeText,
  errorMessage: maybeText,
  attemptedAt: maybeText,
  completedAt: maybeText,
  createdAt: z.string(),
})

function isoTime(ms: number | null | undefined): string | null {
  return ms ? new Date(ms).toISOString() : null
}

export function usdText(value: Usd): string {
  return formatUnits(value / 10n ** 12n, 6)
}

export function depositView(chains: Chains, deposit: Deposit): z.output<typeof depositItem> {
  const { id, txHash, token, sender, account, recipient, targetToken, status, intentId, isSpam, detail } = deposit
  const listed = (chainId: number, address: Address): TokenConfig | undefined => {
    const chain = chains.get(chainId)
    return chain && findToken(chain, address)
  }
  const [source, target] = [listed(deposit.chainId, token), listed(deposit.targetChainId, targetToken)]
  return {
    id,
    chain: toCaip2(deposit.chainId),
    txHash,
    token,
    tokenSymbol: source?.symbol ?? null,
    tokenDecimals: source?.decimals ?? null,
    amount: `${deposit.amount}`,
    sender,
    account,
    depositAddress: account,
    recipient,
    targetChain: toCaip2(deposit.targetChainId),
    targetToken,
    targetTokenSymbol: target?.symbol ?? null,
    targetTokenDecimals: target?.decimals ?? null,
    status,
    intentId,
    sourceTxHash: detail.sourceTxHash ?? null,
    destinationTxHash: detail.destinationTxHash ?? null,
    sourceAmount: detail.sourceAmount?.toString() ?? null,
    destinationAmount: detail.destinationAmount?.toString() ?? null,
    sponsoredGasUsd: detail.sponsoredGasUsd ? usdText(detail.sponsoredGasUsd) : undefined,
    sponsoredBridgeFeeUsd: detail.sponsoredBridgeFeeUsd ? usdText(detail.sponsoredBridgeFeeUsd) : undefined,
    createdAt: new Date(deposit.createdAt).toISOString(),
    completedAt: isoTime(deposit.completedAt),
    errorCode: detail.problem?.code ?? null,
    errorMessage: detail.problem?.message ?? null,
    retryable: isStuck(deposit),
    isSpam,
  }
}

export function quoteView(quote: DepositQuote): z.output<typeof quoteItem> {
  const { intentId, layer, rank, outcome, output, problem, createdAt } = quote
  return {
    intentId,
    settlementLayer: layerNames[layer],
    bridgeProvider: layer && isBridge(layer) ? layerNames[layer] : null,
    rank,
    outcome,
    quote: { output: { token: output.token, amount: `${output.amount}` } },
    errorCode: problem?.code ?? null,
    errorMessage: problem?.message ?? null,
    attemptedAt: outcome === 'skipped' ? null : isoTime(createdAt),
    completedAt: isoTime(quote.completedAt),
    createdAt: new Date(createdAt).toISOString(),
  }
}
