import { toHex, zeroAddress } from 'viem'
import { expect, test } from 'vitest'
import { sum } from '../../domain/money.ts'
import { feeOf, outcomesIn } from './outcomes.ts'

const receipt = { gasUsed: toHex(5_200_001), effectiveGasPrice: toHex(7), l1Fee: toHex(1000), logs: [] }
const fee = 5_200_001n * 7n + 1000n

test("a transaction's cost is shared by gas cap, to the last wei", () => {
  const actions = [5_000_000n, 100_000n, 100_000n].map((gas, index) => ({ id: toHex(index), gas, keepLogs: false }))
  const outcomes = [...outcomesIn(receipt, { treasury: zeroAddress }, actions).values()]
  expect(outcomes.map(({ gasShare }) => gasShare)).toEqual([5_000_000n, 100_000n, 100_001n])
  expect(sum(outcomes.map(({ feeWei }) => feeWei))).toBe(fee)
})

test("the OP Stack's operator fee follows the formula of the receipt's fork", () => {
  const isthmus = { ...receipt, operatorFeeScalar: toHex(2_000_000), operatorFeeConstant: toHex(3) }
  expect(feeOf(isthmus)).toBe(fee + 10_400_002n + 3n)
  expect(feeOf({ ...isthmus, operatorFeeScalar: '0x2', daFootprintGasScalar: '0x190' })).toBe(fee + 1_040_000_200n + 3n)
})
