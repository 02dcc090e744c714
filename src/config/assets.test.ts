import { pad } from 'viem'
import { expect, test } from 'vitest'
import { nativeToken } from '../domain/address.ts'
import { assetOf, deviationBpsOf } from './assets.ts'
import { chain } from './chain.ts'
import { pricing } from './pricing.ts'
import { pricingWarnings } from './pricing-warnings.ts'

const addressOf = (index: number) => (index === 0 ? nativeToken : pad(`0x${index}`, { size: 20 }))

/** The first token is the native coin, and the second its wrapper. */
function chainWith(...tokens: object[]) {
  const feed = { address: addressOf(9), maxAgeSeconds: 60 }
  return chain.parse({
    id: 1,
    name: 'Test',
    rpcUrls: ['http://127.0.0.1'],
    blockTimeMs: 1000,
    finalityDepth: 1,
    wrappedNative: addressOf(1),
    tokens: tokens.map((token, index) => ({ address: addressOf(index), decimals: 18, feed, ...token })),
  })
}

const polygon = chainWith(
  { symbol: 'POL' },
  { symbol: 'WPOL' },
  { symbol: 'WETH' },
  { symbol: 'usdc', stable: true },
  { symbol: 'USDT0', asset: 'usdt', stable: true },
)

test('an asset is the symbol unless the config names it, and a coin is one with its wrapper', () => {
  expect(polygon.tokens.map((token) => assetOf(polygon, token))).toEqual(['POL', 'POL', 'ETH', 'USDC', 'USDT'])
  expect(polygon.tokens.map((token) => deviationBpsOf(polygon, token))).toEqual([100, 100, 50, 25, 25])
  const gnosis = chainWith({ symbol: 'XDAI' }, { symbol: 'WXDAI', asset: 'DAI' })
  expect(gnosis.tokens.map((token) => assetOf(gnosis, token))).toEqual(['DAI', 'DAI'])
  expect(() => chainWith({ symbol: 'A', asset: 'X' }, { symbol: 'B', asset: 'Y' })).toThrow('one asset')
})

test('missing caps, thin spreads and unknown assets are warned of', () => {
  const warnings = (settings: object) =>
    pricingWarnings({ chains: [polygon], pricing: pricing.parse(settings) }).map(({ detail }) => detail)
  const tradeCaps = { totalUsd: 1 }
  expect(warnings({})).toEqual([expect.stringContaining('Nothing limits')])
  expect(warnings({ tradeCaps, pairs: [{ assets: ['weth', 'USDC'], spreadBps: 75 }] })).toEqual([])
  const pairs = [
    { assets: ['ETH', 'USDC'], spreadBps: 74 },
    { assets: ['USDT0', 'USDC'], spreadBps: 99 },
  ]
  expect(warnings({ tradeCaps, pairs })).toEqual([
    expect.stringContaining('75 bps off'),
    expect.stringContaining('names USDT0'),
  ])
  expect(() => pricing.parse({ pairs: [{ assets: ['ETH', 'weth'], spreadBps: 1 }] })).toThrow('two different assets')
})
