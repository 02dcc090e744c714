import { concat, encodeAbiParameters, encodeFunctionData, pad, parseAbi, toHex, zeroAddress, zeroHash } from 'viem'
import { expect, test } from 'vitest'
import { runTransaction } from '../../chain/evm/treasury.ts'
import { contractsOf } from '../../protocol/deployments.ts'
import { movementsIn, topics } from './movements.ts'
import { partsOf } from './parts.ts'
import { partiesOf } from './scan.ts'

const contracts = contractsOf({ treasuryOwner: toHex(1, { size: 20 }), contracts: { version: 1, newest: 1 } })
const { treasury } = contracts
const wrappedNative = toHex(2, { size: 20 })
const chain = { id: 1, contracts, config: { wrappedNative, bridges: {} } }
const parties = partiesOf(chain, { balances: [{ token: wrappedNative }] })
const ran = {
  address: treasury,
  topics: [contracts.codec.runTopic, zeroHash],
  data: encodeAbiParameters([{ type: 'bool' }, { type: 'bytes' }], [true, '0x']),
}

const log = (address, [topic, ...indexed], value) => ({
  address,
  topics: [topic, ...indexed.map((word) => pad(word))],
  data: toHex(value, { size: 32 }),
})
const unwrap = encodeFunctionData({ abi: parseAbi(['function withdraw(uint256)']), args: [5n] })
const run = runTransaction(contracts, [{ gas: 1n, calls: [{ to: wrappedNative, value: 0n, data: unwrap }] }]).data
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
  const [part] = partsOf([...logs, ran], input, chain)
  expect(movementsIn(part, parties)).toMatchObject([
    { kind: 'wrap', token: wrappedNative, amount: -5n },
    { kind: 'wrap', token: zeroAddress, amount: 5n },
  ])
})
