import type { Address } from 'viem'

export type TokenSymbol = 'USDC' | 'WETH' | 'USDT' | 'DAI' | 'UNI'

export type Network = {
  id: number
  name: string
  l1Fee: 'op-stack' | 'arbitrum'
  usdc: Address
  weth: Address
  daiDecimals: number
  /** How far the feeds are from the pools' prices on a realistic devnet, in basis points. */
  feedOffsetBps: { stable: bigint; other: bigint }
}

export const networks: readonly Network[] = [
  {
    id: 8453,
    name: 'Base',
    l1Fee: 'op-stack',
    usdc: '0x833589fcd6edb6e08f4c7c32d4f71b54bda02913',
    weth: '0x4200000000000000000000000000000000000006',
    daiDecimals: 18,
    feedOffsetBps: { stable: -1n, other: 15n },
  },
  {
    id: 42161,
    name: 'Arbitrum',
    l1Fee: 'arbitrum',
    usdc: '0xaf88d065e77c8cc2239327c5edb3a432268e5831',
    weth: '0x82af49447d8a07e3bd95bd0d56f35241523fbab1',
    // Unlike the real DAI, so that one asset has different decimals on different chains.
    daiDecimals: 6,
    feedOffsetBps: { stable: 1n, other: -5n },
  },
  {
    id: 10,
    name: 'Optimism',
    l1Fee: 'op-stack',
    usdc: '0x0b2c639c533813f4aa9d7837caf62653d097ff85',
    weth: '0x4200000000000000000000000000000000000006',
    daiDecimals: 18,
    feedOffsetBps: { stable: -2n, other: -15n },
  },
]

/** What each token is worth at the start, in feeds and pools alike, and how many the treasury starts with. */
export const assets = {
  USDC: { usd: 1n, stock: 5_000_000n, stable: true },
  WETH: { usd: 3000n, stock: 2000n, stable: false },
  USDT: { usd: 1n, stock: 5_000_000n, stable: true },
  DAI: { usd: 1n, stock: 5_000_000n, stable: true },
  UNI: { usd: 10n, stock: 0n, stable: false },
} as const satisfies Record<TokenSymbol, unknown>

export const tokenSymbols = Object.keys(assets) as TokenSymbol[]

export const feedDecimals = 8

export function startingAnswer(symbol: TokenSymbol): bigint {
  return assets[symbol].usd * 10n ** BigInt(feedDecimals)
}

/** A real feed moves only once the price has strayed by its threshold, so no two chains show the same. */
export function offsetAnswer({ feedOffsetBps }: Network, symbol: TokenSymbol): bigint {
  return (startingAnswer(symbol) * (10_000n + feedOffsetBps[assets[symbol].stable ? 'stable' : 'other'])) / 10_000n
}

export function bySymbol<Value>(value: (symbol: TokenSymbol) => Value): Record<TokenSymbol, Value> {
  return Object.fromEntries(tokenSymbols.map((symbol) => [symbol, value(symbol)])) as Record<TokenSymbol, Value>
}

export function decimalsOn(network: Network): Record<TokenSymbol, number> {
  return { USDC: 6, WETH: 18, USDT: 6, DAI: network.daiDecimals, UNI: 18 }
}

export function networkById(id: number): Network {
  const network = networks.find((candidate) => candidate.id === id)
  if (!network) throw new Error(`The devnet has no chain ${id}, only ${networks.map((known) => known.id).join(', ')}`)
  return network
}
