import { concat, encodeFunctionData, type Hex, keccak256, numberToHex, parseAbi } from 'viem'
import { nativeToken } from '../../domain/address.ts'
import { divideUp, max } from '../../domain/money.ts'
import { toAmount } from './balances.ts'
import type { Chain } from './chain.ts'
import { SlowPrice } from './gas/recent.ts'
import { readMerged } from './merged-reads.ts'
import type { Read } from './multicall-codec.ts'
import { chainUnavailable } from './rpc/errors.ts'

const opGasPriceOracle = '0x420000000000000000000000000000000000000f'
const arbitrumNodeInterface = '0x00000000000000000000000000000000000000c8'

const feeAbi = parseAbi([
  'function getL1FeeUpperBound(uint256 unsignedTxSize) view returns (uint256)',
  'function getOperatorFee(uint256 gasUsed) view returns (uint256)',
  'function gasEstimateL1Component(address to, bool contractCreation, bytes data) view returns (uint64 gasEstimateForL1, uint256 baseFee, uint256 l1BaseFeeEstimate)',
])

/** The wei that posting a transaction to L1 costs, by the size that it compresses to. */
export type L1Fee = (bytes: number) => bigint

const sampleBytes = 512

function opFeeRead(bytes: number): Read {
  const data = encodeFunctionData({ abi: feeAbi, functionName: 'getL1FeeUpperBound', args: [BigInt(bytes)] })
  return { to: opGasPriceOracle, data }
}

const opSamples = [opFeeRead(sampleBytes), opFeeRead(2 * sampleBytes)] as const

/** The oracle's fee is a straight line in the size, so two points give it. */
async function opStackFee(chain: Chain): Promise<L1Fee> {
  const answers = await readMerged(chain, opSamples)
  const [small, large] = opSamples.map((read) => answers.of(read))
  if (!small || !large) throw chainUnavailable(chain.id, new Error('The gas price oracle did not answer'))
  const [first, rise] = [BigInt(small), BigInt(large) - BigInt(small)]
  return (bytes) => max(0n, first + divideUp(rise * BigInt(bytes - sampleBytes), BigInt(sampleBytes)))
}

/** The wei that an OP Stack chain's operator takes for a transaction, beside its gas and its L1 data. */
export type OperatorFee = (gas: bigint) => bigint

const sampleGas = 10n ** 9n
const operatorSamples = [0n, sampleGas].map(
  (gas): Read => ({
    to: opGasPriceOracle,
    data: encodeFunctionData({ abi: feeAbi, functionName: 'getOperatorFee', args: [gas] }),
  }),
)

/** A straight line in the gas under both Isthmus and Jovian. An older oracle lacks the function, and there is no fee. */
export async function readOperatorFee(chain: Chain): Promise<OperatorFee> {
  if (chain.config.l1Fee !== 'op-stack') return () => 0n
  const answers = await readMerged(chain, operatorSamples)
  const [fixed = 0n, sampled = 0n] = operatorSamples.map((read) => toAmount(answers.of(read)))
  return (gas) => fixed + divideUp(max(0n, sampled - fixed) * max(0n, gas), sampleGas)
}

/** Arbitrum charges for L1 data in gas, which must fit in the transaction's limit. */
export async function arbitrumL1Cost(chain: Chain, data: Hex): Promise<{ gas: bigint; fee: bigint }> {
  const [gas, baseFee] = await chain.client.readContract({
    address: arbitrumNodeInterface,
    abi: feeAbi,
    functionName: 'gasEstimateL1Component',
    args: [nativeToken, false, data],
  })
  return { gas, fee: gas * baseFee }
}

const incompressible = concat(Array.from({ length: sampleBytes / 32 }, (_, index) => keccak256(numberToHex(index))))
const arbitrumSamples = new SlowPrice<Chain, { gas: bigint; fee: bigint }>(5000)
/** What the node interface allows for a transaction's other fields and its signature. */
const envelopeBytes = 140

/** The node interface answers only direct calls, so it cannot join a multicall. */
function arbitrumSample(chain: Chain): Promise<{ gas: bigint; fee: bigint }> {
  return arbitrumSamples.get(chain, () => arbitrumL1Cost(chain, incompressible))
}

async function arbitrumFee(chain: Chain): Promise<L1Fee> {
  const { fee } = await arbitrumSample(chain)
  return (bytes) => divideUp(fee * BigInt(bytes), BigInt(sampleBytes))
}

/** The L1 gas of a transaction with this much calldata, if none of it compressed. */
export async function arbitrumL1Gas(chain: Chain, bytes: number): Promise<bigint> {
  const { gas } = await arbitrumSample(chain)
  return divideUp(gas * BigInt(bytes + envelopeBytes), BigInt(sampleBytes + envelopeBytes))
}

export async function readL1Fee(chain: Chain): Promise<L1Fee> {
  if (chain.config.l1Fee === 'none') return () => 0n
  return chain.config.l1Fee === 'op-stack' ? opStackFee(chain) : arbitrumFee(chain)
}
