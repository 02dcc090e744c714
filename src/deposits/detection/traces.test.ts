import { expect, test } from 'vitest'
import { transfersInCallTraces, transfersInFlatTraces } from './traces.ts'

const txHash = '0x01'
const amounts = (transfers) => transfers.map(({ amount }) => Number(amount))

test('flat traces count only coin that moved and stayed moved', () => {
  const frame = (traceAddress, value, callType = 'call', error = undefined) => ({
    type: 'call',
    transactionHash: txHash,
    traceAddress,
    error,
    action: { callType, from: '0xa', to: '0xb', value },
  })
  const traces = [
    frame([], '0x1'),
    frame([0], '0x2', 'delegatecall'),
    frame([1], '0x3', 'call', 'Reverted'),
    frame([1, 0], '0x4'),
    frame([10], '0x5'),
    { ...frame([11]), type: 'suicide', action: { address: '0xa', refundAddress: '0xb', balance: '0x6' } },
  ]
  expect(amounts(transfersInFlatTraces(traces))).toEqual([1, 5, 6])
})

test('call traces do too', () => {
  const frame = (type, value, rest = {}) => ({ type, from: '0xa', to: '0xb', value, ...rest })
  const undone = frame('CALL', '0x3', { error: 'execution reverted', calls: [frame('CALL', '0x4')] })
  const calls = [frame('DELEGATECALL', '0x2', { calls: [frame('CALL', '0x5')] }), undone, frame('SELFDESTRUCT', '0x6')]
  expect(amounts(transfersInCallTraces([{ txHash, result: frame('CALL', '0x1', { calls }) }]))).toEqual([1, 5, 6])
})
