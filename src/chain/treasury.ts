import {
  type Address,
  decodeFunctionResult,
  encodeFunctionData,
  formatTransactionRequest,
  type Hex,
  zeroHash,
} from 'viem'
import type { NewAction } from '../domain/action.ts'
import { sum } from '../domain/money.ts'
import type { TransactionBody } from '../domain/transaction.ts'
import { treasuryAbi } from './abi/protocol.ts'
import type { Chain } from './chain.ts'

export type Runnable = Pick<NewAction, 'calls' | 'gas' | 'once' | 'authorizations'> & { id?: Hex }

const baseGas = 60_000n
const gasPerAction = 25_000n
const gasPerOnceMark = 25_000n
const gasPerAuthorization = 25_000n
/** The highest calldata price (EIP-7623's floor), which leaves room for the treasury's copying too. */
const gasPerByte = 40n

/** The gas limit is worked out and not estimated: each action has a cap, and unused gas is not charged. */
export function runTransaction(treasury: Address, actions: readonly Runnable[]): TransactionBody {
  const args = actions.map(({ id = zeroHash, gas, once = false, calls }) => ({ id, gas, once, calls }))
  const data = encodeFunctionData({ abi: treasuryAbi, functionName: 'run', args: [args] })
  const authorizations = actions.flatMap((action) => action.authorizations ?? [])
  const gas =
    baseGas +
    sum(args.map((action) => (action.gas * 64n) / 63n + gasPerAction + (action.once ? gasPerOnceMark : 0n))) +
    gasPerAuthorization * BigInt(authorizations.length) +
    gasPerByte * BigInt(data.length / 2 - 1)
  return { to: treasury, data, gas, authorizations }
}

export type Simulation = { ok: boolean; gasUsed: bigint; reason: Hex }

const owners = new WeakMap<Chain, Address>()

/** The owner may run actions too, so a process without keys can simulate from its address. */
async function ownerOf(chain: Chain): Promise<Address> {
  const owner =
    owners.get(chain) ??
    (await chain.client.readContract({ address: chain.contracts.treasury, abi: treasuryAbi, functionName: 'owner' }))
  owners.set(chain, owner)
  return owner
}

/** Runs actions in turn on the newest state, as the sender would, and changes nothing. */
export async function simulate(chain: Chain, actions: readonly Runnable[]): Promise<readonly Simulation[]> {
  const { to, data, authorizations } = runTransaction(chain.contracts.treasury, actions)
  const authorizationList = authorizations.length > 0 ? authorizations : undefined
  const request = formatTransactionRequest({ from: await ownerOf(chain), to, data, authorizationList })
  const result = await chain.rpc.request('eth_call', [request, 'latest']).catch((error: unknown) => {
    owners.delete(chain)
    throw error
  })
  return decodeFunctionResult({ abi: treasuryAbi, functionName: 'run', data: result })
}
