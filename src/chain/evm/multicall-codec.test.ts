import fc from 'fast-check'
import { bytesToHex, encodeFunctionData, encodeFunctionResult, multicall3Abi } from 'viem'
import { expect, test } from 'vitest'
import { decodeAggregate, encodeAggregate } from './multicall-codec.ts'

const runs = { seed: 9, numRuns: 200 }
const hex = (minLength: number, maxLength: number) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((bytes) => bytesToHex(bytes))
const aggregate3 = { abi: multicall3Abi, functionName: 'aggregate3' } as const

test('calls are encoded as viem encodes them', () => {
  const property = fc.property(fc.array(fc.record({ to: hex(20, 20), data: hex(0, 100) })), (reads) => {
    const calls = reads.map(({ to, data }) => ({ target: to, allowFailure: true, callData: data }))
    expect(encodeAggregate(reads)).toBe(encodeFunctionData({ ...aggregate3, args: [calls] }))
  })
  fc.assert(property, runs)
})

test('results that viem encodes are read back, and a short answer is an error', () => {
  const property = fc.property(fc.array(fc.record({ success: fc.boolean(), returnData: hex(0, 100) })), (result) => {
    const data = encodeFunctionResult({ ...aggregate3, result })
    expect(decodeAggregate(data, result.length)).toEqual(
      result.map(({ success, returnData }) => (success && returnData !== '0x' ? returnData : undefined)),
    )
    expect(() => decodeAggregate(data.slice(0, -64), result.length)).toThrow()
  })
  fc.assert(property, runs)
  expect(() => decodeAggregate('0x', 1)).toThrow('deployed')
})
