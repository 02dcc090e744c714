import { type Hex, isHex, numberToHex, type RpcStateOverride } from 'viem'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { RpcError } from '../chain/evm/rpc/errors.ts'
import { BelayError } from '../domain/errors.ts'
import { limits } from '../domain/request.ts'
import type { Operation } from '../domain/wallet.ts'
import type { Deployment } from '../protocol/deployment.ts'
import type { Measures, SimulationStage } from '../protocol/wallet-contracts.ts'
import { askForRefill } from '../store/wallet/refills.ts'
import { delegationCode } from './accounts.ts'
import type { WalletDeps } from './deps.ts'

/** The calls from `start` on are the app's own, under the name `field`. Those before are the server's. */
export type CallNames = { field: string; start: number }

export type OperationSimulation = {
  deployment: Deployment
  operation: Operation
  names: CallNames
  /** Runs the sender as if it had our account for its delegate. */
  delegates: boolean
  stateOverride?: RpcStateOverride
  /** The calls' value and the gas come to more than the sender starts with. */
  isShortOfCoin?: boolean
}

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
  const { deployment, operation } = simulation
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
    return new BelayError(
      'sponsorship-exhausted',
      `The paymaster's deposit on chain ${deployment.chain.id} is too low for now.`,
    )
  if (stage === 'prefund')
    return new BelayError('insufficient-balance', 'The balance of the native coin does not cover the gas.')
  if (stage === 'account') return new BelayError('forbidden', `The account refuses this: ${describeRevert(data)}`)
  return new BelayError('simulation-failed', `The operation would fail at its ${stage}: ${describeRevert(data)}`)
}

/** Dry-runs an operation that has placeholder signatures, and throws the cause if it would fail. */
export async function simulateOperation({ db }: WalletDeps, simulation: OperationSimulation): Promise<Measures> {
  const { deployment, operation, delegates, stateOverride = {} } = simulation
  const { chain, wallet } = deployment
  const delegated = { ...stateOverride[operation.sender], code: delegationCode(wallet.addresses.account) }
  const state = delegates ? { ...stateOverride, [operation.sender]: delegated } : stateOverride
  const { resultOf, ...read } = wallet.simulation(operation)
  const request = { ...read, gas: simulationGas }
  const answer = await chain.rpc
    .request('eth_call', Object.keys(state).length > 0 ? [request, 'latest', state] : [request, 'latest'])
    .catch((cause: unknown) => {
      if (!(cause instanceof RpcError)) throw cause
      throw new BelayError('simulation-failed', 'The calls could not be simulated. They may use too much gas.', {
        cause,
      })
    })
  if (answer === '0x') throw new BelayError('unsupported-chain', `Chain ${chain.id} lacks the wallet contracts.`)

  const run = resultOf(answer)
  if (run.failedAt === 'prefund' && operation.paymaster) await db.write(async (tx) => askForRefill(tx, chain.id))
  if (run.failedAt) throw refusal(simulation, run.failedAt, run.reason)
  return run
}
