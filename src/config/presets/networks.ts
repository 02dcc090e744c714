import type { Address } from 'viem'
import type { ChainConfig } from '../chain.ts'
import { type Feeds, feeds } from './feeds.ts'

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
  /** A native coin other than ether, with what depends on its worth. WETH is then an ordinary token. */
  coin?: {
    symbol: string
    wrapped: Address
    maxFeePerGasGwei: number
    wallet: { paymasterDeposit: string; defaultSessionGas: string }
  }
  feeds: Feeds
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
    feeds: feeds.ethereum,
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
    feeds: feeds.base,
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
    feeds: feeds.arbitrum,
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
    feeds: feeds.optimism,
    sequencerFeed: '0x371EAD81c9102C9BF4874A9075FFFf170F2Ee389',
    uniswap: commonUniswap,
    spokePool: '0x6f26Bf09B1C792e3228e5467807a900A503c0281',
    layerZeroEid: 30111,
  },
  polygon: {
    id: 137,
    name: 'Polygon',
    testnet: false,
    explorerUrl: 'https://polygonscan.com',
    blockTimeMs: 2000,
    // As deep as Across's relayer waits there.
    finalityDepth: 128,
    confirmationTiers: [
      { upToUsd: 5000, confirmations: 3 },
      { upToUsd: 50_000, confirmations: 32 },
    ],
    l1Fee: 'none',
    // The pool takes no tip under 25 gwei, and a POL is worth little, so every amount of gas money is larger.
    minGasBalance: '5',
    coin: {
      symbol: 'POL',
      wrapped: '0x0d500B1d8E8eF31E21C99d1Db9A6444d3ADf1270',
      maxFeePerGasGwei: 10_000,
      wallet: { paymasterDeposit: '100', defaultSessionGas: '10' },
    },
    usdc: '0x3c499c542cef5e3811e1192ce70d8cc03d5c3359',
    weth: '0x7ceb23fd6bc0add59e62ac25578270cff1b9f619',
    feeds: feeds.polygon,
    uniswap: commonUniswap,
    spokePool: '0x9295ee1d8C5b022Be115A2AD3c30C72E34e7F096',
    layerZeroEid: 30109,
  },
  sepolia: {
    ...layerOne,
    id: 11155111,
    name: 'Sepolia',
    testnet: true,
    explorerUrl: 'https://sepolia.etherscan.io',
    usdc: '0x1c7D4B196Cb0C7B01d743Fbc6116a902379C7238',
    weth: '0xfFf9976782d46CC05630D1f6eBAb18b2324d6B14',
    feeds: feeds.sepolia,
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
    feeds: feeds.baseSepolia,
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
    feeds: feeds.arbitrumSepolia,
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
    feeds: feeds.optimismSepolia,
    uniswap: {
      factory: '0x8CE191193D15ea94e11d327b4c7ad8bbE520f6aF',
      quoter: '0x0FBEa6cf957d95ee9313490050F6A0DA68039404',
      router: '0x94cC0AaC535CCDB3C01d6787D6413C739ae12bc4',
    },
    spokePool: '0x4e8E101924eDE233C13e2D8622DC8aED2872d505',
    layerZeroEid: 40232,
  },
} satisfies Record<string, Preset>
