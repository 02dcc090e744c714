import fc from 'fast-check'
import { expect, test } from 'vitest'
import { confirmationsFor, type Exposure, withinTiers } from './exposure.ts'
import { sum } from './money.ts'

const value = fc.bigInt(1n, 200n)
const depth = fc.integer({ min: 0, max: 8 })
const rules = fc.record({
  tiers: fc.array(fc.record({ upTo: fc.bigInt(0n, 500n), confirmations: depth }), { maxLength: 4 }),
  finalityDepth: fc.integer({ min: 1, max: 8 }),
})

test('whatever is admitted while blocks pass, no reorg undoes more than its tier allows', () => {
  const events = fc.array(fc.oneof(fc.constant('block'), fc.record({ value, confirmations: depth })), {
    size: 'medium',
  })
  const property = fc.property(rules, events, (rules, events) => {
    let admitted: Exposure[] = []
    for (const event of events) {
      if (event === 'block') admitted = admitted.map((fill) => ({ ...fill, confirmations: fill.confirmations + 1 }))
      else if (withinTiers(event, admitted, rules)) admitted.push(event)
      for (let reorg = 0; reorg < rules.finalityDepth; reorg++) {
        const lost = sum(admitted.filter((fill) => fill.confirmations <= reorg).map((fill) => fill.value))
        const allowed = lost === 0n || rules.tiers.some((tier) => tier.confirmations <= reorg && lost <= tier.upTo)
        expect(allowed).toBe(true)
      }
    }
  })
  fc.assert(property, { seed: 1 })
})

test('a lone fill starts at exactly the depth that its quote counted on', () => {
  const property = fc.property(rules, value, depth, (rules, value, confirmations) => {
    expect(withinTiers({ value, confirmations }, [], rules)).toBe(confirmations >= confirmationsFor(value, rules))
  })
  fc.assert(property, { seed: 1 })
})

test('splitting an order gains nothing', () => {
  const property = fc.property(rules, value, value, depth, (rules, first, second, confirmations) => {
    const inParts = withinTiers({ value: second, confirmations }, [{ value: first, confirmations }], rules)
    expect(inParts).toBe(withinTiers({ value: first + second, confirmations }, [], rules))
  })
  fc.assert(property, { seed: 1 })
})
