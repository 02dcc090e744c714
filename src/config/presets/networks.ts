import type { Address } from 'viem'
import type { ChainConfig } from '../chain.ts'

/** Where each kind of address was read. An address that its owner does not publish there is left out. */
export const sources = {
  usdc: "Circle's npm package @circle-fin/bridge-kit 1.15.1",
  weth: "Uniswap's npm package @uniswap/sdk-core 7.22.0",
  feeds: "Chainlink's npm package @chainlink/hardhat-chainlink 0.0.4",
  sepoliaFeed: 'docs.chain.link/data-feeds/api-reference',
  sequencerFeed: 'docs.chain.link/data-feeds/l2-sequencer-feeds',
  uniswap: "Uniswap's npm packages @uniswap/sdk-core 7.22.0 and @uniswap/smart-order-router 4.31.10",
  across: "Across's npm package @across-protocol/contracts 5.0.27",
  layerZero: "LayerZero's npm package @layerzerolabs/lz-definitions 3.1.13",
} as const

type Pace = Pick<ChainConfig, 'blockTimeMs' | 'finalityDepth' | 'l1Fee' | 'minGasBalance'> & {
  confirmationTiers: { upToUsd: number; confirmations: number }[]
}

export type Preset = Pace & {
  id: number
  name: string
  testnet: boolean
  explorerUrl: string
  usdc: Address
  weth: Address
  feeds?: { source: string; ETH?: Address; USDC?: Address }
  /** When the ETH / USD feed updates, as far as that could be confirmed. */
  etherUpdates?: { deviationBps?: number; heartbeatSeconds: number }
  sequencerFeed?: Address
  uniswap: { factory: Address; quoter: Address; router: Address }
  spokePool: Address
  layerZeroEid: number
}

export const acrossHandler: Address = '0x0F7Ae28dE1C8532170AD4ee566B5801485c13a0E'

// Depths and tiers are Belay's own starting points: two epochs on Ethereum, and five minutes on a rollup.
const layerOne: Pace = {
  blockTimeMs: 12_000,
  finalityDepth: 64,
  l1Fee: 'none',
  minGasBalance: '0.02',
  confirmationTiers: [
    { upToUsd: 5000, confirmations: 2 },
    { upToUsd: 50_000, confirmations: 6 },
  ],
}

function rollup(l1Fee: Pace['l1Fee'], blockTimeMs: number): Pace {
  const confirmationTiers = [
    { upToUsd: 10_000, confirmations: 1 },
    { upToUsd: 100_000, confirmations: 30_000 / blockTimeMs },
  ]
  return { blockTimeMs, finalityDepth: 300_000 / blockTimeMs, l1Fee, minGasBalance: '0.002', confirmationTiers }
}

const opStack = { ...rollup('op-stack', 2000), weth: '0x4200000000000000000000000000000000000006' } as const
const arbitrumStack = rollup('arbitrum', 250)

const commonUniswap = {
  factory: '0x1F98431c8aD98523631AE4a59f267346ea31F984',
  quoter: '0x61fFE014bA17989E743c5F6cB21bF9697530B21e',
  router: '0x68b3465833fb72A70ecDF485E0e4C7bD8665Fc45',
} as const

export const presets = {
  ethereum: {
    ...layerOne,
    id: 1,
    name: 'Ethereum',
    testnet: false,
    explorerUrl: 'https://etherscan.io',
    usdc: '0xa0b86991c6218b36c1d19d4a2e9eb0ce3606eb48',
    weth: '0xC02aaA39b223FE8D0A0e5C4F27eAD9083C756Cc2',
    feeds: {
      source: sources.feeds,
      ETH: '0x5f4ec3df9cbd43714fe2740f5e3616155c5b8419',
      USDC: '0x8fffffd4afb6115b954bd326cbe7b4ba576818f6',
    },
    etherUpdates: { deviationBps: 50, heartbeatSeconds: 3600 },
    uniswap: commonUniswap,
    spokePool: '0x5c7BCd6E7De5423a257D81B442095A1a6ced35C5',
    layerZeroEid: 30101,
  },
  base: {
    ...opStack,
    id: 8453,
    name: 'Base',
    testnet: false,
    explorerUrl: 'https://basescan.org',
    usdc: '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913',
    etherUpdates: { heartbeatSeconds: 1200 },
    sequencerFeed: '0xBCF85224fc0756B9Fa45aA7892530B47e10b6433',
    uniswap: {
      factory: '0x33128a8fC17869897dcE68Ed026d694621f6FDfD',
      quoter: '0x3d4e44Eb1374240CE5F1B871ab261CD16335B76a',
      router: '0x2626664c2603336E57B271c5C0b26F421741e481',
    },
    spokePool: '0x09aea4b2242abC8bb4BB78D537A67a245A7bEC64',
    layerZeroEid: 30184,
  },
  arbitrum: {
    ...arbitrumStack,
    id: 42161,
    name: 'Arbitrum',
    testnet: false,
    explorerUrl: 'https://arbiscan.io',
    usdc: '0xaf88d065e77c8cc2239327c5edb3a432268e5831',
    weth: '0x82aF49447D8a07e3bd95BD0d56f35241523fBab1',
    feeds: {
      source: sources.feeds,
      ETH: '0x639fe6ab55c921f74e7fac1ee960c0b6293ba612',
      USDC: '0x50834f3163758fcc1df9973b6e91f0f0f0434ad3',
    },
    sequencerFeed: '0xFdB631F5EE196F0ed6FAa767959853A9F217697D',
    uniswap: commonUniswap,
    spokePool: '0xe35e9842fceaCA96570B734083f4a58e8F7C5f2A',
    layerZeroEid: 30110,
  },
  optimism: {
    ...opStack,
    id: 10,
    name: 'Optimism',
    testnet: false,
    explorerUrl: 'https://optimistic.etherscan.io',
    usdc: '0x0b2c639c533813f4aa9d7837caf62653d097ff85',
    feeds: {
      source: sources.feeds,
      ETH: '0x13e3ee699d1909e989722e753853ae30b17e08c5',
      USDC: '0x16a9fa2fda030272ce99b29cf780dfa30361e0f3',
    },
    etherUpdates: { deviationBps: 15, heartbeatSeconds: 1200 },
    sequencerFeed: '0x371EAD81c9102C9BF4874A9075FFFf170F2Ee389',
    uniswap: commonUniswap,
    spokePool: '0x6f26Bf09B1C792e3228e5467807a900A503c0281',
    layerZeroEid: 30111,
  },
  sepolia: {
    ...layerOne,
    id: 11155111,
    name: 'Sepolia',
    testnet: true,
    explorerUrl: 'https://sepolia.etherscan.io',
    usdc: '0x1c7D4B196Cb0C7B01d743Fbc6116a902379C7238',
    weth: '0xfFf9976782d46CC05630D1f6eBAb18b2324d6B14',
    feeds: { source: sources.sepoliaFeed, ETH: '0x694AA1769357215DE4FAC081bf1f309aDC325306' },
    uniswap: {
      factory: '0x0227628f3F023bb0B980b67D528571c95c6DaC1c',
      quoter: '0xEd1f6473345F45b75F8179591dd5bA1888cf2FB3',
      router: '0x3bFA4769FB09eefC5a80d6E87c3B9C650f7Ae48E',
    },
    spokePool: '0x5ef6C01E11889d86803e0B23e3cB3F9E9d97B662',
    layerZeroEid: 40161,
  },
  'base-sepolia': {
    ...opStack,
    id: 84532,
    name: 'Base Sepolia',
    testnet: true,
    explorerUrl: 'https://sepolia.basescan.org',
    usdc: '0x036CbD53842c5426634e7929541eC2318f3dCF7e',
    uniswap: {
      factory: '0x4752ba5DBc23f44D87826276BF6Fd6b1C372aD24',
      quoter: '0xC5290058841028F1614F3A6F0F5816cAd0df5E27',
      router: '0x94cC0AaC535CCDB3C01d6787D6413C739ae12bc4',
    },
    spokePool: '0x82B564983aE7274c86695917BBf8C99ECb6F0F8F',
    layerZeroEid: 40245,
  },
  'arbitrum-sepolia': {
    ...arbitrumStack,
    id: 421614,
    name: 'Arbitrum Sepolia',
    testnet: true,
    explorerUrl: 'https://sepolia.arbiscan.io',
    usdc: '0x75faf114eafb1BDbe2F0316DF893fd58CE46AA4d',
    weth: '0x980B62Da83eFf3D4576C647993b0c1D7faf17c73',
    uniswap: {
      factory: '0x248AB79Bbb9bC29bB72f7Cd42F17e054Fc40188e',
      quoter: '0x2779a0CC1c3e0E44D2542EC3e79e3864Ae93Ef0B',
      router: '0x101F443B4d1b059569D643917553c771E1b9663E',
    },
    spokePool: '0x7E63A5f1a8F0B4d0934B2f2327DAED3F6bb2ee75',
    layerZeroEid: 40231,
  },
  'optimism-sepolia': {
    ...opStack,
    id: 11155420,
    name: 'Optimism Sepolia',
    testnet: true,
    explorerUrl: 'https://sepolia-optimism.etherscan.io',
    usdc: '0x5fd84259d66Cd46123540766Be93DFE6D43130D7',
    uniswap: {
      factory: '0x8CE191193D15ea94e11d327b4c7ad8bbE520f6aF',
      quoter: '0x0FBEa6cf957d95ee9313490050F6A0DA68039404',
      router: '0x94cC0AaC535CCDB3C01d6787D6413C739ae12bc4',
    },
    spokePool: '0x4e8E101924eDE233C13e2D8622DC8aED2872d505',
    layerZeroEid: 40232,
  },
} satisfies Record<string, Preset>
