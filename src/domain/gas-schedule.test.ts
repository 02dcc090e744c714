import { expect, test } from 'vitest'
import { addCaps, capOn, gasOn, prague } from './gas-schedule.ts'

const dear = { ...prague, slot: 102_100n, account: 192_000n }

test("under Prague's prices work costs what it says", () => {
  expect(gasOn(prague, { gas: 50_000n, newState: { slot: 2, codeByte: 45 } })).toBe(50_000n)
  expect(capOn(prague, { gas: 50_000n })).toBe(50_000n)
})

test('only what a fork reprices gets dearer', () => {
  expect(gasOn(dear, { gas: 50_000n, newState: { slot: 2 } })).toBe(210_000n)
  expect(capOn(dear, { gas: 50_000n, newState: {} })).toBe(50_000n)
  expect(gasOn({ ...prague, coldReads: 9400n }, { gas: 160_000n })).toBe(207_000n)
})

test("an earlier release's cap has room for all the slots that it could pay for, within a bound", () => {
  const old = { gas: 170_000n }
  expect(capOn(dear, old)).toBeGreaterThan(7n * dear.slot)
  expect(capOn(dear, { gas: 6_000_000n })).toBeLessThan(8_500_000n)
  expect(capOn(dear, addCaps(old, { gas: 0n, newState: {} }))).toBe(capOn(dear, old))
})
