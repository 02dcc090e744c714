import {
  type Address,
  decodeFunctionResult,
  encodeAbiParameters,
  encodeFunctionData,
  encodeFunctionResult,
  type Hex,
  hashStruct,
  hashTypedData,
  keccak256,
  multicall3Abi,
  pad,
  parseAbiParameters,
  toHex,
} from 'viem'
import { balanceRead } from '../src/chain/evm/balances.ts'
import { decodeAggregate, encodeAggregate } from '../src/chain/evm/multicall-codec.ts'
import { keccak } from '../src/domain/keccak.ts'
import { type Delivery, runBy } from '../src/domain/order.ts'
import { attestationDigest, attestationTypedData } from '../src/protocol/v1/attestation.ts'
import { fillIdOf } from '../src/protocol/v1/order/fill-id.ts'
import { permitTypes } from '../src/protocol/v1/order/typed-data.ts'
import { median } from './stats.ts'
import { atLeast, figure, type Row } from './table.ts'

/** About the server's CPU time for each, in microseconds. */
const pathUs = { quote: 1000, intent: 7000 }
/** Code of our own that saves a smaller percentage of its path should give way to viem. */
const leastSaving = 2

/** `calls` is how often its path runs it under load, where requests share their reads. */
type Piece = { name: string; path: keyof typeof pathUs; calls: number; ours(): unknown; viem(): unknown }
export type Comparison = Omit<Piece, 'ours' | 'viem'> & { oursUs: number; viemUs: number }

const bytes = (size: number): Hex => `0x${'a7'.repeat(size)}`
const [holder, token, escrow] = ['1a', '2b', '3c'].map((byte) => `0x${byte.repeat(20)}`) as [Address, Address, Address]
const [hash, amount] = [bytes(32), pad(toHex(10n ** 18n))]

const reads = Array.from({ length: 30 }, () => balanceRead({ holder, token }))
const aggregate3 = { abi: multicall3Abi, functionName: 'aggregate3' } as const
const calls = reads.map(({ to, data }) => ({ target: to, allowFailure: true, callData: data }))
const results = encodeFunctionResult({
  ...aggregate3,
  result: reads.map(() => ({ success: true, returnData: amount })),
})

const delivery: Delivery = {
  payer: holder,
  nonce: 1n << 168n,
  target: {
    recipient: holder,
    tokenOut: [{ token, amount: 10n ** 18n }],
    targetChain: 10n,
    fillExpiry: 1_800_000_000n,
  },
  minGas: 0n,
  destOps: { vt: runBy.runner, ops: [] },
  terms: bytes(384),
}
const fillParameters = parseAbiParameters('address, uint256, bytes32, uint128, bytes32, bytes32')

function fillIdByViem({ payer, nonce, target, minGas, destOps, terms }: Delivery): Hex {
  const targetHash = hashStruct({ types: permitTypes, primaryType: 'Target', data: target })
  const opsHash = hashStruct({ types: permitTypes, primaryType: 'Op', data: destOps })
  return keccak256(encodeAbiParameters(fillParameters, [payer, nonce, targetHash, minGas, opsHash, keccak256(terms)]))
}
const preimage = bytes(128)

const pieces: Piece[] = [
  {
    name: 'A multicall of 30 reads and its results',
    path: 'quote',
    calls: 0.2,
    ours: () => [encodeAggregate(reads), decodeAggregate(results, reads.length)],
    viem: () => [
      encodeFunctionData({ ...aggregate3, args: [calls] }),
      decodeFunctionResult({ ...aggregate3, data: results }),
    ],
  },
  {
    name: 'A fill id',
    path: 'intent',
    calls: 1,
    ours: () => fillIdOf(delivery, keccak),
    viem: () => fillIdByViem(delivery),
  },
  {
    name: "An attestation's digest",
    path: 'intent',
    calls: 1,
    ours: () => attestationDigest(hash, 10, escrow),
    viem: () => hashTypedData(attestationTypedData(hash, 10, escrow)),
  },
  {
    name: 'keccak of 128 bytes',
    path: 'intent',
    calls: 12.5,
    ours: () => keccak(preimage),
    viem: () => keccak256(preimage),
  },
]

/** CPU time and not the clock's, so that other work on the machine counts less. */
function microsecondsEach(work: () => unknown): number {
  const before = process.cpuUsage()
  for (let done = 0, batch = 8; ; batch *= 2) {
    for (let index = 0; index < batch; index++) work()
    done += batch
    const { user, system } = process.cpuUsage(before)
    if (user + system >= 25_000) return (user + system) / done
  }
}

export function compareEncodings(): Comparison[] {
  return pieces.map(({ ours, viem, ...piece }) => {
    // The first two rounds warm up.
    const rounds = Array.from({ length: 7 }, () => ({
      ours: microsecondsEach(ours),
      viem: microsecondsEach(viem),
    })).slice(2)
    return {
      ...piece,
      oursUs: median(rounds.map((round) => round.ours)),
      viemUs: median(rounds.map((round) => round.viem)),
    }
  })
}

export function encodingRow({ name, path, calls, oursUs, viemUs }: Comparison): Row {
  const saving = (100 * calls * (viemUs - oursUs)) / pathUs[path]
  return {
    name: `${name}, ${calls} for each ${path}`,
    measured: `${figure(oursUs)} µs`,
    baseline: `${figure(viemUs)} µs`,
    ...atLeast(saving, leastSaving),
    result: `${figure(saving)}% saved`,
  }
}
