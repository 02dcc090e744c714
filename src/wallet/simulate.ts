import { decodeFunctionResult, encodeFunctionData, type Hex, isHex, numberToHex, type RpcStateOverride } from 'viem'
import { toPackedUserOperation } from 'viem/account-abstraction'
import type { Chain } from '../chain/evm/chain.ts'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { RpcError } from '../chain/evm/rpc/errors.ts'
import { BelayError } from '../domain/errors.ts'
import { limits } from '../domain/request.ts'
import type { Operation } from '../domain/wallet.ts'
import { operationLensAbi, type SimulationStage, simulationStages } from '../protocol/v1/abi/wallet.ts'
import { askForRefill } from '../store/wallet/refills.ts'
import { delegationCode } from './accounts.ts'
import type { WalletDeps } from './deps.ts'

/** The calls from `start` on are the app's own, under the name `field`. Those before are the server's. */
export type CallNames = { field: string; start: number }

export type OperationSimulation = {
  chain: Chain
  operation: Operation
  names: CallNames
  /** Runs the sender as if it had our account for its delegate. */
  delegates: boolean
  stateOverride?: RpcStateOverride
  /** The calls' value and the gas come to more than the sender starts with. */
  isShortOfCoin?: boolean
}

export type Measures = Required<
  Pick<Operation, 'callGasLimit' | 'verificationGasLimit' | 'paymasterVerificationGasLimit' | 'paymasterPostOpGasLimit'>
> & { validAfter: number; validUntil: number }

const simulationGas = numberToHex(2n * limits.callGas)

function failedCall(
  { names: { field, start }, isShortOfCoin }: OperationSimulation,
  index: number,
  data: Hex,
): BelayError {
  // A call that cannot pay its value fails without a reason.
  if (isShortOfCoin && data === '0x')
    return new BelayError(
      'insufficient-balance',
      'The balance of the native coin does not cover the value and the gas.',
      {
        field: index < start ? undefined : `${field}[${index - start}]`,
      },
    )
  const reason = describeRevert(data)
  if (index < start) return new BelayError('simulation-failed', `The swap or its approval would fail: ${reason}`)
  const context = { index: index - start, reason }
  return new BelayError('simulation-failed', `This call would revert: ${reason}`, {
    field: `${field}[${context.index}]`,
    context,
  })
}

function refusal(simulation: OperationSimulation, stage: SimulationStage, data: Hex): BelayError {
  const { chain, operation } = simulation
  const revert = decodeRevert(data)
  const [first, second] = revert?.args ?? []
  if (stage === 'execution' && revert?.name === 'CallFailed' && isHex(second))
    return failedCall(simulation, Number(first), second)
  if (revert?.name === 'GasPaymentFailed')
    return new BelayError(
      'insufficient-balance',
      `The balance or the allowance of token ${first} does not cover ${second} base units for gas.`,
    )
  if (stage === 'prefund' && operation.paymaster)
    return new BelayError('sponsorship-exhausted', `The paymaster's deposit on chain ${chain.id} is too low for now.`)
  if (stage === 'prefund')
    return new BelayError('insufficient-balance', 'The balance of the native coin does not cover the gas.')
  if (stage === 'account') return new BelayError('forbidden', `The account refuses this: ${describeRevert(data)}`)
  return new BelayError('simulation-failed', `The operation would fail at its ${stage}: ${describeRevert(data)}`)
}

/** Dry-runs an operation that has placeholder signatures, and throws the cause if it would fail. */
export async function simulateOperation(
  { addresses, db }: WalletDeps,
  simulation: OperationSimulation,
): Promise<Measures> {
  const { chain, operation, delegates, stateOverride = {} } = simulation
  const delegated = { ...stateOverride[operation.sender], code: delegationCode(addresses.account) }
  const state = delegates ? { ...stateOverride, [operation.sender]: delegated } : stateOverride
  const call = { abi: operationLensAbi, functionName: 'simulate' } as const
  const data = encodeFunctionData({ ...call, args: [toPackedUserOperation(operation)] })
  const request = { to: addresses.lens, data, gas: simulationGas }
  const answer = await chain.rpc
    .request('eth_call', Object.keys(state).length > 0 ? [request, 'latest', state] : [request, 'latest'])
    .catch((cause: unknown) => {
      if (!(cause instanceof RpcError)) throw cause
      throw new BelayError('simulation-failed', 'The calls could not be simulated. They may use too much gas.', {
        cause,
      })
    })
  if (answer === '0x') throw new BelayError('unsupported-chain', `Chain ${chain.id} lacks the wallet contracts.`)

  const run = decodeFunctionResult({ ...call, data: answer })
  const stage = simulationStages[run.failedAt] ?? 'none'
  if (stage === 'prefund' && operation.paymaster) await db.write(async (tx) => askForRefill(tx, chain.id))
  if (stage !== 'none') throw refusal(simulation, stage, run.reason)
  const time = (shift: bigint): number => Number(BigInt.asUintN(48, run.accountValidationData >> shift))
  return { ...run, validUntil: time(160n), validAfter: time(208n) }
}
