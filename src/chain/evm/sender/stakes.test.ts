import { expect, test } from 'vitest'
import { gas } from '../../../config/gas.ts'
import { Tally } from '../../../domain/gas-budget.ts'
import { oneUsd } from '../../../domain/money.ts'
import { Stakes } from './stakes.ts'

/** How many such actions are signed before one must wait. */
function admitted(action, { gwei = 0.01, rotate = false } = {}) {
  const prices = { feePerGas: BigInt(gwei * 1e9), coinUsd: 3000n * oneUsd }
  const stakes = new Stakes({ budgets: gas.parse({}).budgets, losses: new Tally(), live: [], escrows: [], ...prices })
  let count = 0
  for (; count < 2000; count++) {
    const requester = { projectId: 'p', payer: `0x${rotate ? count : 0}`, plain: action.plain }
    const next = { expiresAt: 1, requester, ...action }
    if (!stakes.allows(next)) break
    stakes.add(next)
  }
  return count
}

test('one payer can have hundreds of plain actions unmined, and only a few heavy calls', () => {
  expect(admitted({ plain: true, gas: 350_000n }, { gwei: 1 })).toBe(300)
  expect(admitted({ plain: false, gas: 5_300_000n })).toBe(3)
})

test("where gas is dear, one payer's plain transfers cannot lose the server's budget", () => {
  expect(admitted({ plain: true, gas: 350_000n }, { gwei: 100 })).toBe(4)
  const opening = { plain: true, gas: 350_000n, closeGas: 170_000n }
  // Opening and refunding 167 escrows costs about $150.
  expect(admitted(opening, { gwei: 1 })).toBe(167)
  expect(admitted(opening, { gwei: 100, rotate: true })).toBe(2000)
})

test('a transfer with room for set-up calls counts in full', () => {
  expect(admitted({ plain: true, gas: 900_000n })).toBe(17)
})

test("payers who rotate are bounded by the project's dollars", () => {
  expect(admitted({ plain: false, gas: 5_000_000n }, { gwei: 1, rotate: true })).toBe(14)
})

test('escrows that wait for calls are bounded, and closes never are', () => {
  expect(admitted({ plain: false, gas: 1n, closeGas: 170_000n })).toBe(50)
  expect(admitted({ plain: false, gas: 5_000_000n, dueAt: 1 })).toBe(2000)
})
