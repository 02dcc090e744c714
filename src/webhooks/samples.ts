import type { Address, Hex } from 'viem'
import type { EventData } from '../domain/events.ts'
import { settlementLayers } from '../domain/order.ts'

const address = (digit: number): Address => `0x${String(digit).repeat(40)}`
const hash = (digit: number): Hex => `0x${String(digit).repeat(64)}`

const [account, sender, recipient, token, bridged, tokenOut] = [
  address(1),
  address(2),
  address(3),
  address(4),
  address(5),
  address(6),
] as const
const transfer = { transactionHash: hash(1), chain: 'eip155:8453', amount: '25000000', sender }
const byToken = { account, deposit: { ...transfer, token } }
const byAsset = { account, deposit: { ...transfer, asset: token } }
const source = { chain: transfer.chain, asset: token, amount: transfer.amount }
const destination = { chain: 'eip155:42161', asset: bridged, amount: '24980000' }
const swap = { chain: destination.chain, tokenIn: bridged, tokenOut, amount: '24950000', recipient }

/** What `POST /webhooks/test` sends. Nothing in it is on any chain. */
export const sampleData: EventData = {
  'deposit-received': { account, ...transfer, token },
  'deposit-rejected': {
    ...byToken,
    errorCode: 'BALANCE-4',
    message: 'The deposit is under the minimum.',
    limits: { minAmount: '50000000' },
  },
  'deposit-delayed': { ...byToken, reason: 'The sponsorship budget is used up.', errorCode: 'SPONSORSHIP-1' },
  'deposit-refunded': { ...byAsset, refund: { ...source, transactionHash: hash(4), recipient: sender } },
  'bridge-started': {
    ...byAsset,
    source,
    destination,
    settlementLayer: 'inventory',
    estimatedFillTime: { seconds: 4 },
  },
  'bridge-progress': {
    ...byAsset,
    stage: 'inflight',
    estimatedTimeRemainingSeconds: 40,
    estimatedTotalTimeSeconds: 60,
    layerZeroGuid: hash(5),
    source: { transactionHash: hash(2), chain: source.chain },
    destination: { transactionHash: null, chain: destination.chain },
  },
  'bridge-delayed': { ...byToken, reason: 'The intent was not filled. A refund is due.' },
  'bridge-complete': {
    ...byAsset,
    source: { ...source, transactionHash: hash(2) },
    destination: { ...destination, transactionHash: hash(3) },
    settlementLayer: 'inventory',
  },
  'bridge-failed': { ...byToken, errorCode: 'BRIDGE-2', message: 'No quote was available.' },
  'post-bridge-swap-complete': {
    ...byAsset,
    swap: { ...swap, transactionHash: hash(3) },
    bridge: { ...destination, transactionHash: hash(3) },
  },
  'post-bridge-swap-failed': { ...byAsset, errorCode: 'SWAP-1', swap: { ...swap, amount: destination.amount } },
  error: { ...byToken, error: { message: 'The deposit could not be processed.' } },
  'intent-status': {
    account,
    intentId: '1',
    status: 'COMPLETED',
    recipient,
    settlementLayer: settlementLayers[0],
    sources: [{ chain: source.chain, transactionHash: hash(2), refundTransactionHash: null }],
    destination: { chain: destination.chain, transactionHash: hash(3) },
  },
  'wallet-call-status': { account, callId: hash(6), chain: source.chain, status: 200, transactionHash: hash(2) },
}
