import { expect, test } from 'vitest'
import { oneUsd, usdFromNumber } from '../domain/money.ts'
import { feeKinds } from '../domain/route.ts'
import { rankRoutes } from './rank.ts'

function route(id, { feeUsd, seconds, delivered = 100 }) {
  const fees = Object.fromEntries(
    feeKinds.map((kind) => [kind, { usd: kind === 'bridge' ? usdFromNumber(feeUsd) : 0n }]),
  )
  return {
    id,
    estimatedFillSeconds: seconds,
    cost: { fees, outputs: [{ amount: BigInt(delivered), priceUsd: oneUsd, decimals: 0 }] },
  }
}

const order = (routes, strategy?) => rankRoutes(routes, strategy).map(({ id }) => id)

test('each strategy prefers its own route', () => {
  const routes = [
    route('quick', { feeUsd: 1, seconds: 1 }),
    route('cheap', { feeUsd: 0.1, seconds: 1200 }),
    route('fair', { feeUsd: 0.5, seconds: 60 }),
  ]
  expect(order(routes)).toEqual(['cheap', 'fair', 'quick'])
  expect(order(routes, 'fastest')).toEqual(['quick', 'fair', 'cheap'])
  expect(order(routes, 'best')).toEqual(['fair', 'quick', 'cheap'])
})

test('at $1,250 a minute of waiting is worth $0.20', () => {
  const slow = route('slow', { feeUsd: 0, seconds: 60, delivered: 1250 })
  expect(order([slow, route('quick', { feeUsd: 0.19, seconds: 0, delivered: 1250 })], 'best')[0]).toBe('quick')
  expect(order([slow, route('quick', { feeUsd: 0.21, seconds: 0, delivered: 1250 })], 'best')[0]).toBe('slow')
})

test('a max-out that delivers less does not win by its lower fees', () => {
  const routes = [route('part', { feeUsd: 0.5, seconds: 1, delivered: 50 }), route('all', { feeUsd: 2, seconds: 1 })]
  expect(order(routes)).toEqual(['all', 'part'])
})
