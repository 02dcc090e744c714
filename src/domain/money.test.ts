import fc from 'fast-check'
import { expect, test } from 'vitest'
import {
  amountDown,
  amountUp,
  bpsDown,
  bpsUp,
  oneUsd,
  usdFromMicros,
  usdFromNumber,
  usdToMicrosDown,
  usdToMicrosUp,
  valueDown,
  valueUp,
} from './money.ts'

const runs = { seed: 1, numRuns: 500 }
const amount = fc.bigInt(0n, 2n ** 128n)
const price = fc.record({ usd: fc.bigInt(1n, 10n ** 24n), decimals: fc.integer({ min: 0, max: 24 }) })
const dollar = (decimals: number) => ({ usd: oneUsd, decimals })

test('amountUp is the least amount that covers a value', () => {
  const property = fc.property(amount, price, (value, at) => {
    const needed = amountUp(value, at)
    expect(valueDown(needed, at)).toBeGreaterThanOrEqual(value)
    if (needed > 0n) expect(valueDown(needed - 1n, at)).toBeLessThan(value)
  })
  fc.assert(property, runs)
})

test('amountDown is the most that a value buys', () => {
  const property = fc.property(amount, price, (value, at) => {
    const bought = amountDown(value, at)
    expect(valueUp(bought, at)).toBeLessThanOrEqual(value)
    expect(valueUp(bought + 1n, at)).toBeGreaterThan(value)
  })
  fc.assert(property, runs)
})

test('an exact output never costs less than it is worth, whatever the decimals', () => {
  const property = fc.property(amount, price, price, (output, outPrice, inPrice) => {
    const input = amountUp(valueUp(output, outPrice), inPrice)
    const [paid, received] = [input * inPrice.usd, output * outPrice.usd]
    expect(paid * 10n ** BigInt(outPrice.decimals)).toBeGreaterThanOrEqual(received * 10n ** BigInt(inPrice.decimals))
  })
  fc.assert(property, runs)
})

test('a fee and its rounded-down remainder make up the whole', () => {
  const property = fc.property(amount, fc.integer({ min: 0, max: 10_000 }), (whole, bps) => {
    expect(bpsUp(whole, bps) + bpsDown(whole, 10_000 - bps)).toBe(whole)
  })
  fc.assert(property, runs)
})

test('the stored dollars bracket the exact ones', () => {
  const property = fc.property(fc.bigInt(0n, 10n ** 27n), (value) => {
    expect(usdFromMicros(usdToMicrosDown(value))).toBeLessThanOrEqual(value)
    expect(usdFromMicros(usdToMicrosUp(value))).toBeGreaterThanOrEqual(value)
  })
  fc.assert(property, runs)
  expect(usdFromNumber(0.29)).toBe(29n * 10n ** 16n)
})

test('one asset with 18 decimals on one chain and 6 on another', () => {
  expect(amountDown(valueDown(10n ** 18n, dollar(18)), dollar(6))).toBe(10n ** 6n)
  expect(amountUp(valueUp(10n ** 12n + 1n, dollar(18)), dollar(6))).toBe(2n)
})
