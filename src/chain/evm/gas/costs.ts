import { parseGwei } from 'viem'
import { usualClose, usualCloseGas } from '../../../domain/gas.ts'
import { capOn, type GasSchedule } from '../../../domain/gas-schedule.ts'
import { divideUp, max, min, sum } from '../../../domain/money.ts'
import type { Chain } from '../chain.ts'
import { type L1Fee, type OperatorFee, readL1Fee, readOperatorFee } from '../l1-fee.ts'
import { openingFees } from '../sender/fees.ts'
import { addLoads, emptyLoad, gasLimitOf, type Load, loadFor } from '../treasury.ts'
import { SlowPrice } from './recent.ts'
import { readSchedule } from './schedule.ts'

export function feeCap(chain: Chain): bigint {
  return parseGwei(chain.config.maxFeePerGasGwei.toFixed(9))
}

/** What transactions ask of a key's balance at the present fees. */
export type GasCosts = {
  isOverCap: boolean
  schedule: GasSchedule
  /** The price that gas is expected to be charged at. */
  feePerGas: bigint
  /** What a key must hold to sign a transaction: nodes ask for its whole limit at its highest fee. */
  upFront(load: Load): bigint
  /** The same at the lowest fee that is likely to be mined, for a release from a key that is nearly empty. */
  leastUpFront(load: Load): bigint
  /** The part of either that is for L1 data. */
  l1Part(bytes: number): bigint
  /** The part that is the OP Stack's operator fee, which is taken up front for the whole limit. */
  operatorFee: OperatorFee
  /** What to keep back for closing escrows whose caps add up to `closeGas`. */
  reserveFor(closeGas: bigint): bigint
  /** What each key keeps beside the reserve: enough to sign one release, or its own refill. */
  floor: bigint
}

const oneClose = addLoads(emptyLoad, loadFor(usualClose.gas, 1100, usualClose.newState))
const compressedCloseBytes = 400
/** A close uses about 60% of its cap, so the reserve lasts through a fivefold rise in fees. */
const reserveMultiple = 3n
/** Arbitrum's share is gas, which is doubled in the limit and again in the fee. */
const l1Multiples = { none: 0n, 'op-stack': 2n, arbitrum: 4n } as const

const recentL1Fees = new SlowPrice<Chain, [L1Fee, OperatorFee]>(10_000)

export async function readGasCosts(chain: Chain): Promise<GasCosts> {
  const [price, schedule, [l1Fee, operatorFee]] = await Promise.all([
    chain.gasPrice(),
    readSchedule(chain),
    recentL1Fees.get(chain, () => Promise.all([readL1Fee(chain), readOperatorFee(chain)])),
  ])
  const cap = feeCap(chain)
  const { maxFeePerGas } = openingFees(price, cap)
  const feePerGas = min(price.baseFee + price.priorityFee, cap)
  const l1Part = (bytes: number): bigint => l1Multiples[chain.config.l1Fee] * l1Fee(bytes)
  const upFrontAt = (fee: bigint, load: Load): bigint => {
    const gas = gasLimitOf(schedule, load)
    return gas * fee + l1Part(load.bytes) + operatorFee(gas)
  }
  const upFront = (load: Load): bigint => upFrontAt(maxFeePerGas, load)
  const gasToClose = capOn(schedule, usualClose)
  const closeCost = gasToClose * feePerGas + l1Fee(compressedCloseBytes) + operatorFee(gasToClose)
  return {
    isOverCap: price.baseFee > cap,
    feePerGas,
    upFront,
    leastUpFront: (load) => upFrontAt(min(feePerGas + price.baseFee / 8n, maxFeePerGas), load),
    schedule,
    operatorFee,
    l1Part,
    reserveFor: (closeGas) => divideUp(reserveMultiple * closeCost * closeGas, usualCloseGas),
    floor: upFront(oneClose),
  }
}

/** What the keys together can spend on new work. It is negative when the reserve is not whole. */
export function spareOf(balances: readonly bigint[], costs: GasCosts, closeGas: bigint): bigint {
  return sum(balances.map((balance) => max(0n, balance - costs.floor))) - costs.reserveFor(closeGas)
}
