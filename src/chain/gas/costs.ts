import { parseGwei } from 'viem'
import { usualCloseGas } from '../../domain/gas.ts'
import { divideUp, max, min, sum } from '../../domain/money.ts'
import type { Chain } from '../chain.ts'
import { type L1Fee, readL1Fee } from '../l1-fee.ts'
import { openingFees } from '../sender/fees.ts'
import { addLoads, emptyLoad, type Load, loadFor } from '../treasury.ts'
import { Recent } from './recent.ts'

export function feeCap(chain: Chain): bigint {
  return parseGwei(chain.config.maxFeePerGasGwei.toFixed(9))
}

/** What transactions ask of a key's balance at the present fees. */
export type GasCosts = {
  isOverCap: boolean
  /** The price that gas is expected to be charged at. */
  feePerGas: bigint
  /** What a key must hold to sign a transaction: nodes ask for its whole limit at its highest fee. */
  upFront(load: Load): bigint
  /** The same at the lowest fee that is likely to be mined, for a release from a key that is nearly empty. */
  leastUpFront(load: Load): bigint
  /** The part of either that is for L1 data. */
  l1Part(bytes: number): bigint
  /** What to keep back for closing escrows whose caps add up to `closeGas`. */
  reserveFor(closeGas: bigint): bigint
  /** What each key keeps beside the reserve: enough to sign one release, or its own refill. */
  floor: bigint
}

const oneClose = addLoads(emptyLoad, loadFor(usualCloseGas, 1100))
const compressedCloseBytes = 400
/** A close uses about 60% of its cap, so the reserve lasts through a fivefold rise in fees. */
const reserveMultiple = 3n
/** Arbitrum's share is gas, which is doubled in the limit and again in the fee. */
const l1Multiples = { none: 0n, 'op-stack': 2n, arbitrum: 4n } as const

const recentL1Fees = new Recent<Chain, L1Fee>()
const l1FeeKeptMs = 10_000

export async function readGasCosts(chain: Chain): Promise<GasCosts> {
  const [price, l1Fee] = await Promise.all([
    chain.gasPrice(),
    recentL1Fees.get(chain, l1FeeKeptMs, () => readL1Fee(chain)),
  ])
  const cap = feeCap(chain)
  const { maxFeePerGas } = openingFees(price, cap)
  const feePerGas = min(price.baseFee + price.priorityFee, cap)
  const l1Part = (bytes: number): bigint => l1Multiples[chain.config.l1Fee] * l1Fee(bytes)
  const upFront = ({ gas, bytes }: Load): bigint => gas * maxFeePerGas + l1Part(bytes)
  const usualClose = usualCloseGas * feePerGas + l1Fee(compressedCloseBytes)
  return {
    isOverCap: price.baseFee > cap,
    feePerGas,
    upFront,
    leastUpFront: ({ gas, bytes }) => gas * min(feePerGas + price.baseFee / 8n, maxFeePerGas) + l1Part(bytes),
    l1Part,
    reserveFor: (closeGas) => divideUp(reserveMultiple * usualClose * closeGas, usualCloseGas),
    floor: upFront(oneClose),
  }
}

/** What the keys together can spend on new work. It is negative when the reserve is not whole. */
export function spareOf(balances: readonly bigint[], costs: GasCosts, closeGas: bigint): bigint {
  return sum(balances.map((balance) => max(0n, balance - costs.floor))) - costs.reserveFor(closeGas)
}
