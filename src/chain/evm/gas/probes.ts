import { concat, formatTransactionRequest, type Hex, hexToBigInt, numberToHex, size, slice, zeroAddress } from 'viem'
import type { GasSchedule } from '../../../domain/gas-schedule.ts'
import type { Chain } from '../chain.ts'
import { RpcError } from '../rpc/errors.ts'

const codeBytes = 256n

/** Bytecode for one operation each, and the gas of the pushes, pops and memory around it. */
const operations = {
  // SSTORE 1 at slot 0
  slot: { code: '0x60015f55', beside: 7n },
  // SLOAD slot 1, and the EXTCODESIZE of an address that nothing has touched
  coldReads: { code: '0x6001545062be1a513b50', beside: 12n },
  // CREATE with no code
  account: { code: '0x5f5f5ff050', beside: 10n },
  // CREATE with the five bytes at 27 in memory, which return 256 zeros
  contract: { code: '0x6005601b5ff050', beside: 43n },
} as const

/**
 * Creation code that runs each operation between two GAS opcodes, and returns the differences. It needs no deployed
 * contract, no balance and no state override.
 */
const probe = concat([
  '0x646101005ff35f52',
  ...Object.values(operations).map(({ code }, index) =>
    concat(['0x5a', code, '0x5a900360', numberToHex(32 * (index + 1), { size: 1 }), '0x52']),
  ),
  '0x60806020f3',
])

/** Under EIP-7825's cap, so that new state is paid from the gas that the code sees, as in a real transaction. */
const probeGas = numberToHex(8_000_000)

export type StatePrices = Pick<GasSchedule, 'slot' | 'account' | 'codeByte' | 'coldReads'>

/** One call. */
export async function measureState(chain: Chain): Promise<StatePrices> {
  const answer = await chain.rpc.request('eth_call', [{ data: probe, gas: probeGas }, 'latest'])
  if (size(answer) !== 128) throw new RpcError('rejected', 'The node did not run the creation code')
  const [slot = 0n, coldReads = 0n, account = 0n, contract = 0n] = Object.values(operations).map(
    ({ beside }, index) => hexToBigInt(slice(answer, 32 * index, 32 * index + 32)) - beside,
  )
  return { slot, coldReads, account, codeByte: (contract - account) / codeBytes }
}

const sampleBytes = 4096
const nobody = '0x000000000000000000000000000000000000b15e'

/** Any point of the curve is a signature of some account, and nobody has its key. */
const strangersAuthorization = {
  chainId: 0,
  address: nobody,
  nonce: 0,
  yParity: 0,
  r: '0x79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798',
  s: '0x29bfcdb2dce28d959f2815b16f8179879be667ef9dcbbac55a06295ce870b070',
} as const

export type TransactionPrices = Omit<GasSchedule, keyof StatePrices>

/** Four estimates, of what is charged before any code runs. A price that the node will not tell is left out. */
export async function measureTransaction(chain: Chain): Promise<Partial<TransactionPrices>> {
  // Arbitrum's estimates include L1 data, which follows Ethereum's fees and is reckoned apart.
  if (chain.config.l1Fee === 'arbitrum') return {}
  const estimate = (fields: { data?: Hex; authorizationList?: [typeof strangersAuthorization] }) =>
    chain.rpc
      .request('eth_estimateGas', [formatTransactionRequest({ from: zeroAddress, to: nobody, ...fields })])
      .then(BigInt, (error: unknown) => {
        if (error instanceof RpcError) return undefined
        throw error
      })
  const [empty, zeros, others, delegating] = await Promise.all([
    estimate({}),
    estimate({ data: `0x${'00'.repeat(sampleBytes)}` }),
    estimate({ data: `0x${'ff'.repeat(sampleBytes)}` }),
    estimate({ authorizationList: [strangersAuthorization] }),
  ])
  if (empty === undefined) return {}
  // Some nodes estimate one gas over.
  const rounded = (gas: bigint): bigint => (gas / 10n) * 10n
  const perByte = (gas: bigint): bigint => (gas - empty + BigInt(sampleBytes / 2)) / BigInt(sampleBytes)
  return {
    transaction: rounded(empty),
    ...(zeros && { zeroByteFloor: perByte(zeros) }),
    ...(others && { otherByteFloor: perByte(others) }),
    ...(delegating && { delegation: rounded(delegating - empty + 1n) }),
  }
}
