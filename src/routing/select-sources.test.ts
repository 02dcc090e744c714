import fc from 'fast-check'
import { expect, test } from 'vitest'
import { divideUp, min, oneUsd, sum } from '../domain/money.ts'
import { selectSources } from './select-sources.ts'

const cents = (most: number, least = 0) =>
  fc.bigInt(BigInt(least), BigInt(most)).map((value) => (value * oneUsd) / 100n)

const problem = (mostSources: number) =>
  fc.record({
    sponsored: fc.boolean(),
    need: cents(60_000, 1),
    chainCosts: fc.array(cents(500), { minLength: 4, maxLength: 4 }),
    sources: fc.array(
      fc.record({
        chainId: fc.integer({ min: 0, max: 3 }),
        capacity: cents(30_000, 1),
        gas: cents(100),
        ownGas: cents(30),
        lossRate: fc.oneof(fc.constant(0n), fc.bigInt(0n, oneUsd / 20n)),
      }),
      { maxLength: mostSources, size: 'max' },
    ),
  })

function setUp({ sponsored, need, chainCosts, sources }) {
  const charge = (gas) => (sponsored ? 0n : gas)
  return {
    need,
    candidates: sources.map((source) => ({ ...source, cost: source.gas + source.ownGas, charge: charge(source.gas) })),
    overhead: (chainId) => ({ cost: chainCosts[chainId], charge: charge(chainCosts[chainId]) }),
  }
}

function overheadsOf(sources, overhead) {
  return [...sources, ...[...new Set(sources.map((source) => source.chainId))].map(overhead)]
}

/** Tries every subset, paying all of its overheads and drawing on the least lossy sources first. */
function bruteForce({ need, candidates, overhead }) {
  let best: bigint | undefined
  for (let mask = 1; mask < 2 ** candidates.length; mask++) {
    const subset = candidates.filter((_, index) => mask & (1 << index))
    const overheads = overheadsOf(subset, overhead)
    let missing = need + sum(overheads.map((entry) => entry.charge))
    let cost = sum(overheads.map((entry) => entry.cost))
    for (const source of subset.sort((a, b) => Number(a.lossRate - b.lossRate))) {
      const value = min(missing, source.capacity)
      cost += divideUp(value * source.lossRate, oneUsd)
      missing -= value
    }
    if (missing === 0n && (best === undefined || cost < best)) best = cost
  }
  return best
}

test('the choice costs what the best of all subsets costs', () => {
  let fundedBySeveral = 0
  const property = fc.property(problem(10), (drawn) => {
    const given = setUp(drawn)
    const selection = selectSources(given.candidates, given.need, given.overhead)
    const best = bruteForce(given)
    expect(selection === undefined).toBe(best === undefined)
    // Each source's loss is rounded up on its own, to 10^-18 dollars.
    if (selection) expect(Math.abs(Number(selection.cost - best))).toBeLessThanOrEqual(10)
    if (selection?.taken.length > 1) fundedBySeveral++
  })
  fc.assert(property, { seed: 4, numRuns: 400 })
  expect(fundedBySeveral).toBeGreaterThan(80)
})

test('however many sources there are, the choice covers exactly the need and its own charges', () => {
  const property = fc.property(problem(100), fc.bigInt(1n, 20n), (drawn, scale) => {
    const { candidates, overhead, need } = setUp({ ...drawn, need: drawn.need * scale })
    const selection = selectSources(candidates, need, overhead)
    fc.pre(selection !== undefined)
    const charges = overheadsOf(
      selection.taken.map(({ source }) => source),
      overhead,
    ).map((entry) => entry.charge)
    expect(sum(selection.taken.map(({ value }) => value))).toBe(need + sum(charges))
    expect(selection.taken.filter(({ source, value }) => value <= 0n || value > source.capacity)).toEqual([])
  })
  fc.assert(property, { seed: 5, numRuns: 100 })
})
