import { expect, test } from 'vitest'
import { judgePrices, outputTokenFor, pricingFor } from './policy.ts'

const deposited = { chainId: 1, token: '0xa', symbol: 'usdc', amount: 1n }
const byPrecedence = [
  { chainId: 1, token: '0xa' },
  { chainId: 1, symbol: 'USDC' },
  { token: '0xa' },
  { symbol: 'USDC' },
  { chainId: 1 },
]

test.each([...byPrecedence.keys()])('rule %i beats every looser rule and a later twin', (best) => {
  const rules = byPrecedence.map((match, index) => ({ match, outputToken: `0x${index}` })).slice(best)
  const others = [
    { match: byPrecedence[best], outputToken: '0xf' },
    { match: { chainId: 2, token: '0xa' }, outputToken: '0xe' },
  ]
  expect(outputTokenFor({ token: '0xd', rules: [...rules.toReversed(), ...others] }, deposited)).toBe(`0x${best}`)
})

test('without a match, the target token is used unless unmapped deposits are rejected', () => {
  const target = { token: '0xd', rules: [{ match: { symbol: 'DAI' }, outputToken: '0x1' }] }
  expect(outputTokenFor(target, deposited)).toBe('0xd')
  expect(outputTokenFor({ ...target, rejectUnmapped: true }, deposited)).toBeUndefined()
})

test('the price guard is inclusive and works both ways', () => {
  expect([9800n, 9799n].map((price) => judgePrices({}, price, 10_000n)?.code)).toEqual([undefined, 'BRIDGE-5'])
  expect(judgePrices({ maxPriceDeviationBps: 0 }, 10_001n, 10_000n)?.code).toBe('BRIDGE-5')
})

test("a token's rate of zero beats the fallback, and `deployed` sponsors only a deployed account", () => {
  const policy = { appFees: { feeBps: 9, tokens: { 1: { '0xa': 0 } } }, sponsorship: { 1: { gas: 'deployed' } } }
  expect(pricingFor(policy, deposited, false)).toMatchObject({ appFeeBps: 0, sponsorship: { gas: false } })
  expect(pricingFor(policy, { ...deposited, token: '0xb' }, true)).toMatchObject({
    appFeeBps: 9,
    sponsorship: { gas: true },
  })
})
