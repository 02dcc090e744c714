import type { Address } from 'viem'
import { sources } from './sources.ts'

/** When a feed gets a new answer. Where sources differ, the heartbeat is the longest: a short one would stop quotes. */
type Updates = { source: string; heartbeatSeconds: number; deviationBps?: number }

export type Feed = { address: Address; source: string; updates?: Updates }

/** USD feeds by asset. `coin` is for a native coin that is not ether. */
export type Feeds = { ETH: Feed; USDC: Feed; coin?: Feed }

const day = 86_400

/** The heartbeat plus a margin. An unknown heartbeat is taken to be a day. */
export function maxAgeFor(updates: Updates | undefined): number {
  const heartbeat = updates?.heartbeatSeconds ?? day
  return heartbeat + (heartbeat < day ? 600 : 3600)
}

function listed(heartbeatSeconds: number, deviationBps: number): Updates {
  return { source: sources.updates, heartbeatSeconds, deviationBps }
}

function reported(heartbeatSeconds: number, deviationBps?: number): Updates {
  return { source: sources.reportedUpdates, heartbeatSeconds, deviationBps }
}

function chainlink(address: Address, updates?: Updates): Feed {
  return { address, source: sources.feeds, updates }
}

function juicebox(address: Address): Feed {
  return { address, source: sources.juicebox }
}

export const feeds = {
  ethereum: {
    ETH: chainlink('0x5f4ec3df9cbd43714fe2740f5e3616155c5b8419', listed(3600, 50)),
    USDC: chainlink('0x8fffffd4afb6115b954bd326cbe7b4ba576818f6', reported(day, 25)),
  },
  base: {
    ETH: {
      address: '0x71041dddad3595F9CEd3DcCFBe3D1F4b0a16Bb70',
      source: sources.baseFeeds,
      updates: listed(1200, 15),
    },
    USDC: {
      address: '0x7e860098F58bBFC8648a4311b374B1D669a2bc6B',
      source: sources.baseFeeds,
      updates: listed(day, 30),
    },
  },
  arbitrum: {
    ETH: chainlink('0x639fe6ab55c921f74e7fac1ee960c0b6293ba612', listed(day, 5)),
    USDC: chainlink('0x50834f3163758fcc1df9973b6e91f0f0f0434ad3', listed(day, 10)),
  },
  optimism: {
    ETH: chainlink('0x13e3ee699d1909e989722e753853ae30b17e08c5', reported(1200, 15)),
    USDC: chainlink('0x16a9fa2fda030272ce99b29cf780dfa30361e0f3', reported(day)),
  },
  polygon: {
    ETH: chainlink('0xf9680d99d6c9589e2a93a78a04a279e509205945', reported(27)),
    USDC: chainlink('0xfe4a8cc5b5b2366c1b58bea3858e81843581b2f7'),
    // Chainlink lists it under the coin's old name, MATIC.
    coin: chainlink('0xab594600376ec9fd91f8e885dadf0ce036862de0'),
  },
  sepolia: {
    ETH: { address: '0x694AA1769357215DE4FAC081bf1f309aDC325306', source: sources.sepoliaFeed },
    USDC: juicebox('0xA2F78ab2355fe2f984D808B5CeE7FD0A93D5270E'),
  },
  baseSepolia: {
    ETH: juicebox('0x4aDC67696bA383F43DD60A9e78F2C97Fbbfc7cb1'),
    USDC: juicebox('0xd30e2101a97dcbAeBCBC04F14C3f624E67A35165'),
  },
  arbitrumSepolia: {
    ETH: juicebox('0xd30e2101a97dcbAeBCBC04F14C3f624E67A35165'),
    USDC: juicebox('0x0153002d20B96532C639313c2d54c3dA09109309'),
  },
  optimismSepolia: {
    ETH: juicebox('0x61Ec26aA57019C486B10502285c5A3D4A4750AD7'),
    USDC: juicebox('0x6e44e50E3cc14DD16e01C590DC1d7020cb36eD4C'),
  },
} satisfies Record<string, Feeds>
