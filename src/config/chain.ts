import { z } from 'zod'
import { nativeToken } from '../domain/address.ts'
import { assetNamed } from '../domain/asset.ts'
import { fromChainNumber } from '../domain/chain-id.ts'
import type { ChainBridgesConfig } from './bridges.ts'
import { address, basisPoints, dollars, positiveInt, tokenUnits, url } from './fields.ts'

export const assetName = z.string().trim().min(1).max(32)

const feed = z.strictObject({
  address: address.describe('A Chainlink-style aggregator on this chain that prices the token in USD.'),
  maxAgeSeconds: positiveInt.describe("An older answer gives no quote. Use the feed's heartbeat plus a margin."),
  deviationBps: basisPoints
    .max(2000)
    .optional()
    .describe('The move at which the feed updates. The default is 25 for a stablecoin, 50 for ETH and 100 otherwise.'),
})

const token = z.strictObject({
  symbol: z.string().trim().min(1).max(32),
  address: address.describe('The zero address is the native coin.'),
  asset: assetName.optional().describe('Tokens of one asset are exchanged one for one. The default is the symbol.'),
  decimals: z.int().min(0).max(36),
  feed,
  stocked: z.boolean().default(true).describe('Whether the treasury holds it. Other tokens are swapped on Uniswap.'),
  stable: z.boolean().default(false).describe('Whether it is a dollar stablecoin.'),
  resetApproval: z.boolean().default(false).describe('Whether an allowance must go to zero before it changes.'),
})

const tier = z.strictObject({
  upToUsd: dollars.describe('The total value of fills that may rest on escrows with only this many confirmations.'),
  confirmations: z.int().min(0).describe('1 means mined. 0 is credit, and also needs `credit` to be set.'),
})

export const chainFields = z.strictObject({
  id: positiveInt
    .refine((id) => fromChainNumber(id) === id, 'is reserved for a chain outside EVM')
    .describe('The chain id, which every RPC URL must confirm.'),
  name: z.string().trim().min(1),
  testnet: z.boolean().default(false),
  explorerUrl: url('https', 'http').optional(),
  rpcUrls: z.array(url('https', 'http')).min(1).describe('Tried in order.'),
  rpcCallsPerSecond: z
    .union([positiveInt, z.array(positiveInt.nullable())])
    .optional()
    .describe('The most calls that a process sends to each URL, or a list with one for each. Left out, it is learnt.'),
  wsUrls: z.array(url('wss', 'ws')).default([]).describe('For new heads. Polling is the fallback.'),
  rpcTimeoutMs: positiveInt.default(5000).describe('A call that takes longer moves on to the next URL.'),
  blockTimeMs: positiveInt.describe('The usual time between blocks. It paces polling and rebroadcasts.'),
  finalityDepth: positiveInt.describe('The confirmations after which a block is taken to be beyond any reorg.'),
  finalityTag: z
    .enum(['safe', 'finalized'])
    .optional()
    .describe("A block is final only once the node's tag has reached it. Set `finalityDepth` to the tag's usual lag."),
  confirmationTiers: z.array(tier).default([]).describe('Lets fills of smaller value start before finality.'),
  l1Fee: z.enum(['none', 'op-stack', 'arbitrum']).default('none').describe('How the chain charges for L1 data.'),
  maxFeePerGasGwei: z.number().positive().default(500).describe('Fee bumps stop here.'),
  maxSuggestedTipGwei: z
    .number()
    .positive()
    .optional()
    .describe('The most that is taken from the node as the tip to start with. A pool that demands more still gets it.'),
  minGasBalance: tokenUnits.default('0.002').describe('A sender key with less native coin is paused.'),
  sequencerFeed: address.optional().describe("An L2's uptime feed. No quotes while it reports an outage."),
  sequencerGraceSeconds: z.int().min(0).default(3600).describe('No quotes for this long after an outage ends.'),
  wrappedNative: address.describe('The ERC-20 form of the native coin, such as WETH.'),
  tokens: z.array(token).min(1).describe('The allowlist. It must hold the native coin and its wrapped token.'),
  uniswap: z
    .strictObject({
      factory: address,
      quoter: address.describe('QuoterV2.'),
      router: address.describe('SwapRouter02.'),
      feeTiers: z.array(positiveInt).min(1).default([100, 500, 3000, 10_000]),
    })
    .optional(),
})

export const chain = chainFields.superRefine((config, context) => {
  const complain = (path: (string | number)[], message: string): void =>
    context.addIssue({ code: 'custom', path, message })
  const lists = (wanted: string): boolean => config.tokens.some((entry) => entry.address === wanted)
  if (!lists(nativeToken)) complain(['tokens'], 'must list the native coin, under the zero address')
  if (!lists(config.wrappedNative)) complain(['wrappedNative'], 'must be one of the tokens')
  if (Array.isArray(config.rpcCallsPerSecond) && config.rpcCallsPerSecond.length !== config.rpcUrls.length)
    complain(['rpcCallsPerSecond'], 'must have one entry for each of rpcUrls, with null where the limit is not known')
  const coinAssets = config.tokens.flatMap(({ address, asset }) =>
    asset && (address === nativeToken || address === config.wrappedNative) ? assetNamed(asset) : [],
  )
  if (new Set(coinAssets).size > 1) complain(['tokens'], 'must give the native coin and its wrapped token one asset')
  config.tokens.forEach((entry, index) => {
    const earlier = config.tokens.slice(0, index)
    if (earlier.some((other) => other.address === entry.address))
      complain(['tokens', index, 'address'], 'is listed twice')
    if (earlier.some((other) => other.symbol.toUpperCase() === entry.symbol.toUpperCase()))
      complain(['tokens', index, 'symbol'], 'is listed twice')
  })
})

export type ChainConfig = z.output<typeof chain> & { bridges: ChainBridgesConfig }
export type TokenConfig = ChainConfig['tokens'][number]
