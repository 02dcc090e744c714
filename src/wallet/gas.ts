import { concat, toFunctionSelector } from 'viem'
import type { GasPrice } from '../chain/evm/gas-price.ts'
import { BelayError } from '../domain/errors.ts'
import { calldataFloor, gasOn } from '../domain/gas-schedule.ts'
import { divideUp, max, min } from '../domain/money.ts'
import type { Call } from '../domain/order.ts'
import { limits } from '../domain/request.ts'
import type { Requester } from '../domain/requester.ts'
import type { Operation, WalletCall } from '../domain/wallet.ts'
import type { Market } from '../routing/market.ts'
import { countBytes, work } from '../routing/work.ts'
import { type GasField, type GasOverrides, gasFields } from './capabilities.ts'
import { executionGas } from './operation.ts'

/** The transaction, the treasury's action and the EntryPoint's unmetered work, with their calldata. */
const bundleWork = { gas: 58_000n, bytes: 330 }
const gasPerByte = { zero: 4n, other: 16n }
const authorizationBytes = 100
/** Every operation pays at least this through the meters, which counts toward the calldata floor. */
const leastMeteredGas = 30_000n

/** What the operator pays outside the EntryPoint's meters. The L1 data fee is turned into gas at the present price. */
export function preVerificationGas(market: Market, price: GasPrice, operation: Operation, delegates: boolean): bigint {
  const { callData, factoryData = '0x', paymasterData = '0x', signature } = operation
  const { schedule } = market
  const bytes = countBytes(concat([callData, factoryData, paymasterData, signature]))
  const calldata = BigInt(bytes.others) * gasPerByte.other + BigInt(bytes.zeros) * gasPerByte.zero
  const l1Fee = market.weiFor({
    gas: 0n,
    bytes: bundleWork.bytes + bytes.others + (delegates ? authorizationBytes : 0),
  })
  const sending = gasOn(schedule, bundleWork) + calldata + (delegates ? gasOn(schedule, work.delegation) : 0n)
  return max(sending, calldataFloor(schedule, bytes) - leastMeteredGas) + asGas(l1Fee, price)
}

function asGas(wei: bigint, price: GasPrice): bigint {
  return divideUp(wei, max(1n, price.baseFee + price.priorityFee))
}

/** The part of the OP Stack's operator fee that grows with the gas, which is known only once the limits are. */
export function operatorFeeGas({ operatorFee }: Market, price: GasPrice, operation: Operation): bigint {
  return asGas(operatorFee(executionGas(operation) + bundleWork.gas) - operatorFee(0n), price)
}

/** These pay the operator for sending, so they cannot go below its estimate. */
const operatorsShare: GasField[] = ['preVerificationGas', 'maxFeePerGas', 'maxPriorityFeePerGas']
/** Whoever bundles an operation collects its fees, so those that the paymaster pays must stay near the estimate. */
export const mostPaymasterMultiple = 3n

export function withOverrides(estimated: Operation, overrides: GasOverrides = {}): Operation {
  const operation = { ...estimated }
  for (const name of gasFields) {
    const [override, estimate] = [overrides[name], estimated[name]]
    if (override === undefined || estimate === undefined) continue
    const refuse = (message: string): BelayError =>
      new BelayError('invalid-request', message, { field: `capabilities.gasParamsOverride.${name}` })
    const value =
      typeof override === 'bigint'
        ? override
        : divideUp(estimate * BigInt(Math.round(override.multiplier * 10_000)), 10_000n)
    if (operatorsShare.includes(name) && value < estimate) throw refuse(`It is below the ${estimate} that is needed.`)
    if (operatorsShare.includes(name) && estimated.paymaster && value > estimate * mostPaymasterMultiple)
      throw refuse(`With a paymaster it may be at most ${mostPaymasterMultiple} times the estimate of ${estimate}.`)
    operation[name] = value
  }
  operation.maxPriorityFeePerGas = min(operation.maxPriorityFeePerGas, operation.maxFeePerGas)
  if (executionGas(operation) <= limits.callGas) return operation
  const message = `The operation needs ${executionGas(operation)} gas, and the limit is ${limits.callGas}.`
  throw new BelayError('invalid-request', message)
}

/** An approval is among them, since paying for gas in a token can add one. */
const plainCalls = ['transfer(address,uint256)', 'approve(address,uint256)'].map((name) => toFunctionSelector(name))

export function requesterOfCalls(
  { projectId, sender }: Pick<WalletCall, 'projectId' | 'sender'>,
  calls: readonly Call[],
): Requester {
  return {
    projectId,
    payer: sender,
    plain: calls.every(({ data }) => data === '0x' || plainCalls.some((selector) => data.startsWith(selector))),
  }
}
