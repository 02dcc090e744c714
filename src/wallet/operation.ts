import { randomBytes } from 'node:crypto'
import { type Address, concat, encodeFunctionData, type Hex, numberToHex, toHex, zeroAddress } from 'viem'
import { getUserOperationHash, toPackedUserOperation } from 'viem/account-abstraction'
import type { Chain } from '../chain/evm/chain.ts'
import { entryPoint, entryPointAbi } from '../chain/evm/entry-point.ts'
import { addCaps, type Gas } from '../domain/gas-schedule.ts'
import type { Call } from '../domain/order.ts'
import type { Operation } from '../domain/wallet.ts'
import type { Creation, WalletContracts } from '../protocol/wallet-contracts.ts'

/** Well-formed, so that checking it costs what a real one does. It is the x of the curve's generator, twice. */
export const placeholderSignature: Hex = `0x${'79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798'.repeat(2)}1b`

export function operationHash(chainId: number, userOperation: Operation): Hex {
  return getUserOperationHash({ chainId, entryPointAddress: entryPoint, entryPointVersion: '0.7', userOperation })
}

export function callIdOf(chainId: number, hash: Hex): Hex {
  return concat([numberToHex(chainId, { size: 32 }), hash])
}

/** An empty call to the zero address does nothing, and is left out: the account would read it as a call to itself. */
export function callsMade(calls: readonly Call[]): Call[] {
  return calls.filter(({ to }) => to !== zeroAddress)
}

/**
 * The account ignores what follows the calls. The random bytes there give each preparation a hash of its own, so that
 * a repeated send is never confused with the same calls asked for twice.
 */
export function encodeCalls(
  wallet: Pick<WalletContracts, 'execute'>,
  calls: readonly Call[],
  sessionId: Hex | undefined,
  suffix: Hex = '0x',
): Hex {
  return concat([wallet.execute(callsMade(calls), sessionId), toHex(randomBytes(8)), suffix])
}

/** All the gas that the EntryPoint may hand to the account and the paymaster. */
export function executionGas(operation: Operation): bigint {
  const { paymasterVerificationGasLimit = 0n, paymasterPostOpGasLimit = 0n } = operation
  return (
    operation.verificationGasLimit + operation.callGasLimit + paymasterVerificationGasLimit + paymasterPostOpGasLimit
  )
}

export function maxCost(operation: Operation): bigint {
  return (executionGas(operation) + operation.preVerificationGas) * operation.maxFeePerGas
}

const entryPointGas = 120_000n

/** The factory's work for one clone, at Prague's prices. */
export const cloneWork = { gas: 55_000n, newState: { account: 1, codeByte: 65 } }

/** Deploys the account before the bundle. The factory does nothing if it is there already. */
export function withCreation(bundle: Gas & { calls: Call[] }, creation: Creation): Gas & { calls: Call[] } {
  const call = { to: creation.factory, value: 0n, data: creation.factoryData }
  return { ...addCaps(bundle, cloneWork), calls: [call, ...bundle.calls] }
}

/** A bundle of one, so that no operation's fate depends on another's. The sender still batches bundles. */
export function bundleOf(chain: Chain, signed: Operation, to: Address = entryPoint): Gas & { calls: Call[] } {
  const args = [[toPackedUserOperation(signed)], chain.contracts.treasury] as const
  const data = encodeFunctionData({ abi: entryPointAbi, functionName: 'handleOps', args })
  // Each frame between the treasury and the account keeps back a 64th.
  const gas = (executionGas(signed) * 9n) / 8n + entryPointGas
  // The operation's own limits were measured. Outside them the EntryPoint puts the unused prefund back in a deposit.
  return { calls: [{ to, value: 0n, data }], gas, newState: { slot: 1 } }
}
