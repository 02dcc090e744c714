import fc from 'fast-check'
import { expect, it } from 'vitest'
import { sum } from '../../domain/money.ts'
import { shareRefunds } from './refund-shares.ts'

const deposit = (id: number, amount: number, more = {}) => ({
  id: BigInt(id),
  amount: BigInt(amount),
  blockNumber: id,
  notBefore: id,
  ...more,
})
const leaf = (at: number, amount: number, more = {}) => ({
  amount: BigInt(amount),
  blockNumber: at,
  time: at,
  paidIn: `0x${at}` as const,
  mayHoldMore: false,
  ...more,
})

it.each([
  ['one refund goes to the earlier of two like deposits', [deposit(2, 5), deposit(1, 5)], [leaf(10, 5)], { 1: 10 }],
  [
    'a sum goes to the deposits that make it',
    [deposit(1, 3), deposit(2, 5), deposit(3, 4)],
    [leaf(10, 9)],
    { 2: 10, 3: 10 },
  ],
  [
    'a refund that is credited is used up',
    [deposit(1, 5), deposit(2, 5, { refundTx: '0x10' })],
    [leaf(10, 5)],
    { 2: 10 },
  ],
  ['a refund from before the deadline is not its own', [deposit(1, 5, { notBefore: 10 })], [leaf(10, 5)], {}],
  ['a refund from before the deposit is not its own', [deposit(11, 5, { notBefore: 0 })], [leaf(10, 5)], {}],
  ['an unexplained sum does not count at first', [deposit(1, 5)], [leaf(10, 6)], {}],
  [
    'an unexplained sum counts as far as it goes',
    [deposit(1, 5), deposit(2, 5)],
    [leaf(10, 6, { mayHoldMore: true })],
    { 1: 10 },
  ],
  [
    'an exact sum wins over an unexplained one',
    [deposit(1, 5)],
    [leaf(10, 6, { mayHoldMore: true }), leaf(11, 5)],
    { 1: 11 },
  ],
])('%s', (_case, deposits, leaves, expected) => {
  const shares = [...shareRefunds(deposits, leaves)].map(([id, { blockNumber }]) => [id, blockNumber])
  expect(Object.fromEntries(shares)).toEqual(expected)
})

it('never shares out more than a leaf paid', () => {
  const amounts = fc.array(fc.integer({ min: 1, max: 12 }), { maxLength: 8 })
  fc.assert(
    fc.property(amounts, amounts, fc.boolean(), (owed, paid, mayHoldMore) => {
      const deposits = owed.map((amount, id) => deposit(id, amount))
      const leaves = paid.map((amount, index) => leaf(10 + index, amount, { mayHoldMore }))
      const shares = shareRefunds(deposits, leaves)
      for (const one of leaves) {
        const credited = deposits.filter(({ id }) => shares.get(id) === one).map(({ amount }) => amount)
        expect(sum(credited)).toBeLessThanOrEqual(one.amount)
      }
    }),
    { seed: 7, numRuns: 300 },
  )
})
