import { concat, encodeAbiParameters, encodeFunctionData, pad, parseAbi, toHex, zeroAddress, zeroHash } from 'viem'
import { expect, test } from 'vitest'
import { actionRunTopic } from '../../chain/evm/outcomes.ts'
import { runTransaction } from '../../chain/evm/treasury.ts'
import { movementsIn, topics } from './movements.ts'
import { partsOf } from './parts.ts'

const names = ['treasury', 'escrow', 'filler', 'executor', 'paymaster', 'acrossArbiter', 'oftArbiter', 'wrappedNative']
const addresses = Object.fromEntries(names.map((name, index) => [name, toHex(index + 1, { size: 20 })]))
const { treasury, wrappedNative } = addresses
const parties = { ...addresses, tokens: [wrappedNative] }

const log = (address, [topic, ...indexed], value) => ({
  address,
  topics: [topic, ...indexed.map((word) => pad(word))],
  data: toHex(value, { size: 32 }),
})
const unwrap = encodeFunctionData({ abi: parseAbi(['function withdraw(uint256)']), args: [5n] })
const run = runTransaction(treasury, [{ gas: 1n, calls: [{ to: wrappedNative, value: 0n, data: unwrap }] }]).data
const burn = log(wrappedNative, [topics.transfer, treasury, zeroAddress], 5)
const withdrawal = log(wrappedNative, [topics.unwrapped, treasury], 5)
const insideAnotherCall = concat([
  '0x12345678',
  encodeAbiParameters([{ type: 'bytes' }, { type: 'bytes' }], [run, '0xff']),
])

test.each([
  ['WETH9', [withdrawal], run],
  ['a wrapper that logs a burn', [burn], run],
  ['a wrapper that logs both', [burn, withdrawal], run],
  ['an owner that is a contract', [withdrawal], insideAnotherCall],
])('an unwrap is booked once with %s', (_, logs, input) => {
  const [part] = partsOf([...logs, log(treasury, [actionRunTopic, zeroHash], 1)], input, parties)
  expect(movementsIn(part, parties)).toMatchObject([
    { kind: 'wrap', token: wrappedNative, amount: -5n },
    { kind: 'wrap', token: zeroAddress, amount: 5n },
  ])
})
