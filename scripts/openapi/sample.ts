import type { Address, Hex } from 'viem'
import { nativeToken, permit2Address } from '../../src/domain/address.ts'
import type { Intent } from '../../src/domain/intent.ts'
import { oneUsd, usdFromNumber } from '../../src/domain/money.ts'
import { runBy, type Terms } from '../../src/domain/order.ts'
import type { Route } from '../../src/domain/route.ts'
import { encodeTerms } from '../../src/protocol/v1/order/terms.ts'

// A made-up intent, 0.01 ETH on Arbitrum for USDC on Base, which the real mappers turn into examples.

const madeUp = (digit: string, bytes: number): Hex => `0x${digit.repeat(bytes * 2)}`

export const payer: Address = madeUp('1', 20)
export const escrow: Address = madeUp('2', 20)
export const signature = madeUp('7', 65)
export const baseUsdc: Address = '0x833589fcd6edb6e08f4c7c32d4f71b54bda02913'
export const baseWeth: Address = '0x4200000000000000000000000000000000000006'

const now = 1_800_000_000
const spent = { token: baseUsdc, amount: 30_050_000n }
const delivered = { token: nativeToken, amount: 10n ** 16n }
const fee = (usd: number): Route['cost']['fees']['gas'] => ({ usd: usdFromNumber(usd), sponsored: false })
const terms: Terms = {
  solver: madeUp('3', 20),
  layer: 'INVENTORY',
  refundAfter: now + 3720,
  threshold: 1,
  attesters: [madeUp('4', 20)],
  sweepTokens: [],
  layerData: '0x',
}

export const route: Route = {
  id: '612508260457689234234074293377182780620800000000042',
  projectId: 'example',
  contractVersion: 1,
  layer: 'INVENTORY',
  account: { address: payer, type: 'eoa', setupOps: [], delegations: [] },
  expiresAt: (now + 60) * 1000,
  estimatedFillSeconds: 3,
  deadline: BigInt(now + 420),
  target: { recipient: payer, tokenOut: [delivered], targetChain: 42161n, fillExpiry: BigInt(now + 120) },
  minGas: 0n,
  destOps: { vt: runBy.runner, ops: [] },
  terms,
  encodedTerms: encodeTerms(terms),
  origins: [
    {
      chainId: 8453,
      arbiter: escrow,
      inputs: [spent],
      valueUsd: usdFromNumber(30.05),
      originOps: { vt: runBy.account, ops: [] },
      setupOps: [],
      gas: 300_000n,
    },
  ],
  destination: { chainId: 42161, setupOps: [], gas: 100_000n },
  inventory: [{ chainId: 42161, ...delivered }],
  cost: {
    inputs: [{ chainId: 8453, ...spent, symbol: 'USDC', decimals: 6, priceUsd: oneUsd }],
    outputs: [{ chainId: 42161, ...delivered, symbol: 'ETH', decimals: 18, priceUsd: 3000n * oneUsd }],
    fees: { gas: fee(0.02), bridge: fee(0.03), swap: fee(0), app: fee(0), protocol: fee(0) },
    marginUsd: usdFromNumber(0.03),
  },
  requirements: [{ type: 'approval', chainId: 8453, ...spent, spender: permit2Address }],
  requiredDelegations: [],
  deployedOn: [{ chainId: 8453, deployed: false }],
}

export const evidence = (digit: string, after: number) => ({
  txHash: madeUp(digit, 32),
  blockNumber: 1,
  timestamp: now + after,
})

export const intent: Intent = {
  id: route.id,
  route,
  funding: { by: 'permit', signatures: { origins: [signature], authorizations: [] } },
  progress: {
    status: 'COMPLETED',
    origins: [{ chainId: 8453, claim: evidence('a', 2), release: evidence('c', 6) }],
    fill: evidence('b', 3),
  },
  createdAt: now * 1000,
  updatedAt: (now + 6) * 1000,
  filledAt: (now + 3) * 1000,
  version: 4,
}
