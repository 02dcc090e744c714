import fc from 'fast-check'
import { expect, test } from 'vitest'
import { bumpedFees, openingFees } from './fees.ts'

const wei = fc.oneof(fc.bigInt(0n, 20n), fc.bigInt(0n, 10n ** 12n))
const price = fc.record({ baseFee: wei, priorityFee: wei })

test('every bump is one that nodes take, under the cap, and bumps come to an end', () => {
  const property = fc.property(price, price, wei, (first, later, cap) => {
    let fees = openingFees(first, cap)
    for (let bumps = 0; ; bumps++) {
      expect(fees.maxPriorityFeePerGas <= fees.maxFeePerGas && fees.maxFeePerGas <= cap && bumps < 250).toBe(true)
      const next = bumpedFees(fees, later, cap)
      if (!next) break
      for (const fee of ['maxFeePerGas', 'maxPriorityFeePerGas'] as const)
        expect(next[fee] > fees[fee] && next[fee] * 10n >= fees[fee] * 11n).toBe(true)
      expect(next.maxFeePerGas >= later.baseFee || next.maxFeePerGas === cap).toBe(true)
      fees = next
    }
    expect(fees.maxFeePerGas * 113n + 100n).toBeGreaterThan(cap * 100n)
  })
  fc.assert(property, { seed: 1 })
})
