import { type Address, formatTransactionRequest, type Hex, numberToHex, parseEther, zeroHash } from 'viem'
import type { NewAction } from '../../domain/action.ts'
import {
  addCaps,
  calldataFloor,
  capOn,
  type Gas,
  type GasSchedule,
  mostTransactionGas,
  type NewState,
  prague,
  stateWithin,
} from '../../domain/gas-schedule.ts'
import { maxUint256, min } from '../../domain/money.ts'
import type { TransactionBody } from '../../domain/transaction.ts'
import type { Chain } from './chain.ts'
import type { Contracts, Simulation } from './contracts.ts'
import { readSchedule, recheckSchedule } from './gas/schedule.ts'
import { readWord } from './read-word.ts'
import { RpcError } from './rpc/errors.ts'
import { openingFees } from './sender/fees.ts'

export type Runnable = Pick<NewAction, 'calls' | 'gas' | 'newState' | 'once' | 'authorizations'> & { id?: Hex }

/** What the treasury uses around the actions, at Prague's prices. */
const baseGas = 39_000n
const gasPerAction = 25_000n
const gasPerOnceMark = 25_000n
const gasPerAuthorization = 25_000n

/** The selector, and the offset and length of the list of actions. */
const headBytes = 68
const bytesPerAction = 192
const bytesPerCall = 160

/** A share of a transaction: of its gas limit beside calldata, and of its calldata. `gasLimitOf` prices it. */
export type Load = Gas & { bytes: number }

/** What a transaction needs before it holds any action. */
export const emptyLoad: Load = { gas: baseGas, newState: {}, bytes: headBytes }

export function addLoads(a: Load, b: Load): Load {
  return { ...addCaps(a, b), bytes: a.bytes + b.bytes }
}

/** What an action with this cap and this much calldata adds to a transaction. */
export function loadFor(gas: bigint, bytes: number, newState?: NewState): Load {
  return { gas: (gas * 64n) / 63n + gasPerAction, newState: stateWithin({ gas, newState }), bytes }
}

/** Calldata counts at its highest price, which leaves room for the treasury's copying too. */
export function gasLimitOf(schedule: GasSchedule, load: Load): bigint {
  return (
    load.gas +
    ((capOn(schedule, load) - load.gas) * 64n) / 63n +
    calldataFloor(schedule, { zeros: 0, others: load.bytes })
  )
}

export function loadOf({ calls, gas, newState, once, authorizations = [] }: Runnable): Load {
  const padded = (data: Hex): number => 32 * Math.ceil((data.length - 2) / 64)
  const bytes = calls.reduce((total, call) => total + bytesPerCall + padded(call.data), bytesPerAction)
  const marks = { slot: once ? 1 : 0, delegation: authorizations.length }
  const extra = (once ? gasPerOnceMark : 0n) + gasPerAuthorization * BigInt(authorizations.length)
  return addLoads(loadFor(gas, bytes, newState), { gas: extra, newState: marks, bytes: 0 })
}

/** The gas limit is worked out and not estimated: each action has a cap, and unused gas is not charged. */
export function runTransaction(
  { treasury, codec }: Contracts,
  actions: readonly Runnable[],
  schedule = prague,
): TransactionBody {
  const args = actions.map(({ id = zeroHash, once = false, calls, ...cap }) => ({
    id,
    gas: capOn(schedule, cap),
    once,
    calls,
  }))
  const data = codec.run(args)
  const authorizations = actions.flatMap((action) => action.authorizations ?? [])
  const gas = gasLimitOf(schedule, actions.map(loadOf).reduce(addLoads, emptyLoad))
  return { to: treasury, data, gas, authorizations }
}

/** Asks one of the codec's questions. */
export function askTreasury(chain: Chain, data: Hex, atBlock?: bigint): Promise<bigint> {
  return readWord(chain, { to: chain.contracts.treasury, data }, atBlock ?? 'latest')
}

const owners = new WeakMap<Chain, Address>()

/** The owner may run actions too, so a process without keys can simulate from its address. */
async function ownerOf(chain: Chain): Promise<Address> {
  const owner = owners.get(chain) ?? numberToHex(await askTreasury(chain, chain.contracts.codec.owner), { size: 20 })
  owners.set(chain, owner)
  return owner
}

const senders = new WeakMap<Chain, Address>()

/** Names the key that simulations run from, once one is known to be an operator. */
export function simulateFrom(chain: Chain, sender: Address | undefined): void {
  if (sender) senders.set(chain, sender)
  else senders.delete(chain)
}

/** Arbitrum takes the cost of L1 data out of the gas limit. Actions have their own caps, so they cannot tell. */
const arbitrumL1Gas = 2_000_000n

/** Code that a simulation puts in place of what is there. A node that takes no state overrides runs without it. */
export type CodeOverrides = Record<Address, { code: Hex }>

/** The sender, the gas limit and the fees are those of a real transaction, so a call cannot tell the two apart by them. */
async function run(
  chain: Chain,
  actions: readonly Runnable[],
  schedule: GasSchedule,
  code: CodeOverrides,
): Promise<readonly Simulation[]> {
  const { to, data, authorizations, ...body } = runTransaction(chain.contracts, actions, schedule)
  const authorizationList = authorizations.length > 0 ? authorizations : undefined
  const gas = min(body.gas, mostTransactionGas) + (chain.config.l1Fee === 'arbitrum' ? arbitrumL1Gas : 0n)
  const [from, price] = await Promise.all([senders.get(chain) ?? ownerOf(chain), chain.gasPrice()])
  const fees = openingFees(price, maxUint256)
  const request = { to, data, gas, authorizationList }
  const overrides = { ...code, [from]: { balance: numberToHex(2n * gas * fees.maxFeePerGas + parseEther('1')) } }
  const result = await chain.rpc
    .request('eth_call', [formatTransactionRequest({ ...request, ...fees, from }), 'latest', overrides])
    .catch(async (error: unknown) => {
      if (!(error instanceof RpcError)) throw error
      // The sender has lost its role, the base fee has leapt, or the node takes no state overrides.
      senders.delete(chain)
      owners.delete(chain)
      return chain.rpc.request('eth_call', [
        formatTransactionRequest({ ...request, from: await ownerOf(chain) }),
        'latest',
      ])
    })
  return chain.contracts.codec.runResults(result)
}

/** Runs actions in turn on the newest state, and changes nothing. If a fork is why they fail, it tries again. */
export async function simulate(
  chain: Chain,
  actions: readonly Runnable[],
  code: CodeOverrides = {},
): Promise<readonly Simulation[]> {
  const schedule = await readSchedule(chain)
  const results = await run(chain, actions, schedule, code).catch((error: unknown) => {
    if (error instanceof RpcError) return error
    throw error
  })
  const isRefused = results instanceof RpcError
  if (!isRefused && results.every(({ ok }) => ok)) return results
  const measured = await recheckSchedule(chain, isRefused ? 'transaction' : 'action')
  if (measured !== schedule) return run(chain, actions, measured, code)
  if (isRefused) throw results
  return results
}
