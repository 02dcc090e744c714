import { nativeToken, permit2Address } from '../../domain/address.ts'
import { addressWarnings } from './accounts.ts'
import { sample } from './operation.ts'

const [source, target, id] = ['eip155:8453', 'eip155:42161', '4821730596412087']
const [txHash, time] = [`0x${'7c'.repeat(32)}`, '2026-01-15T09:30:00.000Z']
const usdc = { symbol: 'USDC', address: sample.baseUsdc, decimals: 6 }
const output = { token: sample.arbitrumUsdc, amount: '24962500' }
const leadsTo = { recipient: sample.user, targetChain: target, targetToken: sample.arbitrumUsdc }
const refund = { message: 'The deposit was refunded.', transactionHash: txHash, amount: '25000000' }
const noFee = { usd: 0, sponsored: false }
const noError = { errorCode: null, errorMessage: null }

const deposit = {
  id,
  chain: source,
  txHash,
  token: sample.baseUsdc,
  tokenSymbol: 'USDC',
  tokenDecimals: 6,
  amount: '25000000',
  sender: sample.user,
  account: sample.account,
  depositAddress: sample.account,
  ...leadsTo,
  targetTokenSymbol: 'USDC',
  targetTokenDecimals: 6,
  status: 'pending',
  intentId: null,
  sourceTxHash: null,
  destinationTxHash: null,
  sourceAmount: null,
  destinationAmount: null,
  createdAt: time,
  completedAt: null,
  ...noError,
  retryable: false,
  isSpam: false,
}

const quote = {
  intentId: '601769349201846570318294756103928475610293847561029',
  settlementLayer: 'inventory',
  bridgeProvider: null,
  rank: 0,
  outcome: 'succeeded',
  quote: { output },
  ...noError,
  attemptedAt: time,
  completedAt: time,
  createdAt: time,
}

/** By operation id. */
export const replyExamples: Record<string, object> = {
  updateSetup: { message: 'The settings are saved.' },
  getSetup: { webhookUrl: 'https://example.com/hooks/deposits', hasWebhookSecret: true, maxPriceDeviationBps: 200 },
  registerManagedAccount: { evmDepositAddress: sample.account, warnings: addressWarnings },
  getDepositAddresses: { evmDepositAddress: sample.account, warnings: addressWarnings },
  checkAccount: { isRegistered: true, sources: [{ chain: source, depositAddress: sample.account }], ...leadsTo },
  listDepositChains: {
    [source]: {
      name: 'Base',
      testnet: false,
      deposit: true,
      destination: true,
      refund: true,
      vmType: 'evm',
      nativeToken: { symbol: 'ETH', address: nativeToken, decimals: 18 },
      explorer: { url: 'https://basescan.org', addressPath: '/address/', txPath: '/tx/' },
      supportedTokens: [usdc],
      depositTokens: [usdc],
    },
  },
  listDepositTokens: { tokens: { [source]: [usdc] } },
  getPrices: { prices: { ETH: 3000, USDC: 1 } },
  getDepositLiquidity: { hasLiquidity: true, symbol: 'USDC', decimals: 6, unlimited: false, maxAmount: '250000000000' },
  previewDeposit: {
    settlementLayer: 'inventory',
    expiresAt: 1_768_469_460,
    estimatedFillTimeSeconds: 3,
    output: { ...output, symbol: 'USDC', decimals: 6 },
    fees: {
      total: { usd: 0.0375 },
      breakdown: {
        gas: { usd: 0.025, sponsored: false },
        bridge: { usd: 0.0125, sponsored: false },
        swap: noFee,
        app: noFee,
        protocol: noFee,
        sponsorSurcharge: noFee,
      },
    },
  },
  preparePermitDeposit: {
    available: false,
    reason: 'permit2-approval-required',
    approval: { token: sample.baseUsdc, spender: permit2Address, minimumAmount: '25000000' },
  },
  submitPermitDeposit: { depositId: id, txHash, status: 'processing' },
  listDeposits: { deposits: [deposit], nextCursor: null },
  getDepositStats: { period: '24h', totalDeposits: 12, uniqueUsers: 9, volumeUsd: '1840.5' },
  getDeposit: deposit,
  listDepositQuotes: { count: 1, items: [quote] },
  retryDeposit: { message: 'The deposit will be tried again.', status: 'pending' },
  retryAccountDeposits: { deposits: [{ txHash, chain: source }] },
  refundDeposit: refund,
  recoverDeposit: refund,
}
