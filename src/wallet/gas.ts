import { concat, hexToBytes, toFunctionSelector } from 'viem'
import type { GasPrice } from '../chain/gas-price.ts'
import { BelayError } from '../domain/errors.ts'
import { divideUp, max, min } from '../domain/money.ts'
import type { Call } from '../domain/order.ts'
import { limits } from '../domain/request.ts'
import type { Requester } from '../domain/requester.ts'
import type { Operation, WalletCall } from '../domain/wallet.ts'
import type { Market } from '../routing/market.ts'
import { work } from '../routing/work.ts'
import { type GasField, type GasOverrides, gasFields } from './capabilities.ts'
import { executionGas } from './operation.ts'

/** The transaction, the treasury's action and the EntryPoint's unmetered work, with their calldata. */
const bundleWork = { gas: 58_000n, bytes: 330 }
const gasPerByte = { zero: 4n, other: 16n }
const authorizationBytes = 100

/** What the operator pays outside the EntryPoint's meters. The L1 data fee is turned into gas at the present price. */
export function preVerificationGas(market: Market, price: GasPrice, operation: Operation, delegates: boolean): bigint {
  const { callData, factoryData = '0x', paymasterData = '0x', signature } = operation
  const data = hexToBytes(concat([callData, factoryData, paymasterData, signature]))
  const filled = data.reduce((count, byte) => count + Math.sign(byte), 0)
  const calldata = BigInt(filled) * gasPerByte.other + BigInt(data.length - filled) * gasPerByte.zero
  const l1Fee = market.weiFor({ gas: 0n, bytes: bundleWork.bytes + filled + (delegates ? authorizationBytes : 0) })
  const l1Gas = divideUp(l1Fee, max(1n, price.baseFee + price.priorityFee))
  return bundleWork.gas + calldata + (delegates ? work.delegation.gas : 0n) + l1Gas
}

/** These pay the operator for sending, so they cannot go below its estimate. */
const operatorsShare: GasField[] = ['preVerificationGas', 'maxFeePerGas', 'maxPriorityFeePerGas']
/** Whoever bundles an operation collects its fees, so those that the paymaster pays must stay near the estimate. */
const mostPaymasterMultiple = 3n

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
