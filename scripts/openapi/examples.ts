import { nativeToken } from '../../src/domain/address.ts'
import { numeric } from '../../src/http/alps/chain-style.ts'
import { showQuote } from '../../src/http/alps/quote.ts'
import { statusView as alpsStatus } from '../../src/http/alps/status.ts'
import { caip2 } from '../../src/http/blanc/chain-style.ts'
import { showEstimate } from '../../src/http/blanc/estimate.ts'
import { showRoute } from '../../src/http/blanc/quote.ts'
import { statusView as blancStatus } from '../../src/http/blanc/status.ts'
import { showSummary } from '../../src/http/intent-api/list.ts'
import type { ChainStyle } from '../../src/http/intent-api/operation.ts'
import { baseUsdc, baseWeth, escrow, evidence, intent, payer, route, signature } from './sample.ts'

export type Example = { request?: unknown; reply: unknown }

const shown = { status: intent.progress.status }
const status = { ...intent, account: payer, destinationChainId: 42161, layer: route.layer }
const usdc = { symbol: 'USDC', address: baseUsdc, decimals: 6 }

function quoteRequest({ show }: ChainStyle): object {
  return {
    account: { address: payer, accountType: 'EOA' },
    destinationChainId: show(42161),
    tokenRequests: [{ tokenAddress: nativeToken, amount: '10000000000000000' }],
    accountAccessList: { chainIds: [show(8453)], tokens: ['USDC'] },
  }
}

function sharedExamples({ show }: ChainStyle): Record<string, Example> {
  const ether = { symbol: 'ETH', address: nativeToken, decimals: 18 }
  const wrapped = { symbol: 'WETH', address: baseWeth, decimals: 18 }
  const target = { targetChainId: show(8453), targetToken: baseUsdc }
  const withdrawal = {
    requestNonce: route.id,
    status: 'COMPLETED',
    grossUsd: 12.5,
    cutBps: 0,
    payoutUsd: 12.5,
    ...target,
    targetAmount: '12500000',
    payoutAddress: payer,
    txHash: evidence('d', 0).txHash,
    createdAt: new Date(intent.createdAt).toISOString(),
  }
  const tokens = { supportedTokens: [ether, wrapped, usdc], nativeToken: ether, wrappedNativeToken: wrapped }
  const amounts = { [baseUsdc]: '5000000' }
  return {
    listIntents: {
      reply: { data: [showSummary(shown, intent)], pagination: { nextCursor: null, hasNextPage: false } },
    },
    cancelIntent: { reply: { intentId: route.id } },
    splitIntent: { request: { chainId: show(8453), tokens: amounts }, reply: { intents: [amounts] } },
    getLiquidity: { reply: { symbol: 'USDC', decimals: 6, unlimited: false, maxAmount: '250000000000' } },
    listChains: {
      reply: {
        [show(8453)]: {
          name: 'Base',
          testnet: false,
          ...tokens,
          explorer: null,
          contracts: { escrow },
          contractVersions: { 1: { escrow } },
        },
      },
    },
    getAppFeeBalances: { reply: { withdrawableUsd: 12.5, pendingUsd: 0.3 } },
    listWithdrawalTargets: { reply: { targets: [{ chainId: show(8453), tokens: [usdc] }] } },
    createWithdrawal: { request: target, reply: { requestNonce: route.id } },
    listWithdrawals: { reply: { withdrawals: [withdrawal] } },
    getWithdrawal: { reply: withdrawal },
  }
}

function alpsExamples(): Record<string, Example> {
  const quote = showQuote(route, {})
  const balance = { locked: '0', unlocked: '100000000' }
  const tokenChainBalance = [{ chainId: 8453, tokenAddress: baseUsdc, balance }]
  return {
    ...sharedExamples(numeric),
    createQuote: { request: quoteRequest(numeric), reply: quote },
    submitIntent: {
      request: {
        signedIntentOp: { ...quote.intentOp, originSignatures: [signature], destinationSignature: signature },
      },
      reply: { result: { id: route.id, status: 'PENDING' } },
    },
    getIntent: { reply: alpsStatus.show(shown, status) },
    getPortfolio: { reply: { portfolio: [{ tokenName: 'USDC', tokenDecimals: 6, balance, tokenChainBalance }] } },
  }
}

function blancExamples(): Record<string, Example> {
  const quote = { request: quoteRequest(caip2), reply: { routes: [showRoute(route)] } }
  const signatures = { origin: [signature], destination: signature }
  const report = blancStatus.show(shown, status)
  const lane = {
    sourceChainId: 'eip155:8453',
    sourceToken: baseUsdc,
    destinationChainId: 'eip155:42161',
    destinationToken: nativeToken,
  }
  const balance = { chainId: 'eip155:8453', address: baseUsdc, decimals: 6, amount: '100000000', reserved: '0' }
  return {
    ...sharedExamples(caip2),
    createQuote: quote,
    createQuoteDraft: quote,
    submitIntent: { request: { intentId: route.id, signatures }, reply: { intentId: route.id } },
    submitIntentDraft: { request: { signatures }, reply: { intentId: route.id } },
    getIntent: { reply: report },
    streamIntentEvents: { reply: report },
    estimateQuote: {
      request: { ...lane, direction: 'exactOut', amountOut: '10000000000000000' },
      reply: { routes: showEstimate({ route, overCapacity: false }) },
    },
    getPortfolio: { reply: { portfolio: [{ symbol: 'USDC', chains: [balance] }] } },
  }
}

/** By version name and operation id. */
export const examples: Record<string, Record<string, Example>> = { alps: alpsExamples(), blanc: blancExamples() }
