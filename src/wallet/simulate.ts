import { type Hex, isHex, numberToHex, type RpcStateOverride } from 'viem'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { RpcError } from '../chain/evm/rpc/errors.ts'
import { BelayError } from '../domain/errors.ts'
import type { Call, TokenAmount } from '../domain/order.ts'
import { limits } from '../domain/request.ts'
import type { Operation } from '../domain/wallet.ts'
import type { Deployment } from '../protocol/deployment.ts'
import type { Measures, OperationResult, SimulationStage } from '../protocol/wallet-contracts.ts'
import { askForRefill } from '../store/wallet/refills.ts'
import { delegationCode } from './accounts.ts'
import { codeOfCause, explain } from './causes.ts'
import type { WalletDeps } from './deps.ts'
import { dryRunModular } from './modular/dry-run.ts'
import { callsMade } from './operation.ts'

/** The calls from `start` on are the app's own, under the name `field`. Those before are the server's. */
type CallNames = { field: string; start: number }

/** `swap` is what a swap among the calls spends. */
export type Batch = { calls: Call[]; names: CallNames; swap?: TokenAmount }

export type DryRun = {
  deployment: Deployment
  operation: Operation
  /** Runs the sender as if it had our account for its delegate. */
  delegates: boolean
  /** The sender is a Modular Account v2. */
  modular?: boolean
  stateOverride?: RpcStateOverride
}

export type OperationSimulation = DryRun &
  Batch & {
    /** The calls' value and the gas come to more than the sender starts with. */
    isShortOfCoin?: boolean
  }

const simulationGas = numberToHex(2n * limits.callGas)

/** A Modular Account does not say which of its calls failed. */
function failedCall(
  { calls, names: { field, start }, isShortOfCoin }: OperationSimulation,
  indexMade: number | undefined,
  data: Hex,
): BelayError {
  const index = indexMade === undefined ? -1 : calls.indexOf(callsMade(calls)[indexMade] as Call)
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
  if (index < start) {
    const what = indexMade === undefined ? 'The calls' : 'The swap or its approval'
    return new BelayError('simulation-failed', `${what} would fail: ${explain(reason)}`, { context: { reason } })
  }
  const context = { index: index - start, reason }
  return new BelayError('simulation-failed', `This call would revert: ${explain(reason)}`, {
    field: `${field}[${context.index}]`,
    context,
  })
}

function refusal(simulation: OperationSimulation, stage: SimulationStage, data: Hex): BelayError {
  const { deployment, operation } = simulation
  const revert = decodeRevert(data)
  const [first, second] = revert?.args ?? []
  if (stage === 'execution' && simulation.modular) return failedCall(simulation, undefined, data)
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
      `The paymaster's deposit on chain ${deployment.chain.id} is too low until it is refilled. Try again shortly.`,
    )
  if (stage === 'prefund')
    return new BelayError('insufficient-balance', 'The balance of the native coin does not cover the gas.')
  const reason = describeRevert(data)
  if (stage === 'account')
    return new BelayError('forbidden', codeOfCause(reason) ? explain(reason) : `The account refuses this: ${reason}`)
  return new BelayError('simulation-failed', `The operation would fail at its ${stage}: ${reason}`)
}

async function runInLens({ deployment, operation, delegates, stateOverride = {} }: DryRun): Promise<OperationResult> {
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
  return resultOf(answer)
}

/** Runs an operation whatever its signatures and its gas limits are. */
export async function dryRun({ db }: WalletDeps, given: DryRun): Promise<OperationResult> {
  const { deployment, operation, modular, stateOverride = {} } = given
  const { chain } = deployment
  const run = await (modular ? dryRunModular(chain, operation, stateOverride) : runInLens(given))
  if (run.failedAt === 'prefund' && operation.paymaster) await db.write(async (tx) => askForRefill(tx, chain.id))
  return run
}

/** Dry-runs an operation that has placeholder signatures, and throws the cause if it would fail. */
export async function simulateOperation(deps: WalletDeps, simulation: OperationSimulation): Promise<Measures> {
  const run = await dryRun(deps, simulation)
  if (run.failedAt) throw refusal(simulation, run.failedAt, run.reason)
  return run
}
