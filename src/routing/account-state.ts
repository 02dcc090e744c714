import { type Address, encodeFunctionData, parseAbi } from 'viem'
import { toAmount } from '../chain/evm/balances.ts'
import type { Chain } from '../chain/evm/chain.ts'
import { findMissingFactory } from '../chain/evm/factory.ts'
import { readMany } from '../chain/evm/multicall.ts'
import { RpcError } from '../chain/evm/rpc/errors.ts'
import { evmAddress } from '../domain/address.ts'
import type { ContractVersion } from '../domain/contract-version.ts'
import type { Call } from '../domain/order.ts'
import type { AccountSpec } from '../domain/request.ts'
import { servedOn } from '../protocol/deployments.ts'
import type { Work } from './market.ts'
import { calldataOf, noWork, total, work } from './work.ts'

/** An account on one chain, and what it takes to make it usable there. */
export type AccountState = {
  deployed: boolean
  /** The versions whose executor module it has, or will have once it is set up. */
  executors: ContractVersion[]
  setupOps: Call[]
  /** The EIP-7702 delegate that it should have and does not. */
  missingDelegate: Address | undefined
  setupWork: Work
  /** The contract that its setup calls go to, if that has no code here. */
  missingFactory?: Address
}

export const plainAccount: AccountState = {
  deployed: false,
  executors: [],
  setupOps: [],
  missingDelegate: undefined,
  setupWork: noWork,
}

export function needsSetup({ setupOps, missingDelegate }: AccountState): boolean {
  return setupOps.length > 0 || missingDelegate !== undefined
}

const moduleAbi = parseAbi([
  'function isModuleInstalled(uint256 moduleType, address module, bytes context) view returns (bool)',
  'function isModuleEnabled(address module) view returns (bool)',
])
const executorModuleType = 2n

/** Asks as ERC-7579 and as Safe do, after the setup calls. It is the user's code, so it gets a call of its own. */
async function installedExecutors(chain: Chain, to: Address, setupOps: Call[]): Promise<ContractVersion[]> {
  const served = servedOn(chain)
  const questions = served.flatMap(({ addresses: { executor } }) => [
    encodeFunctionData({
      abi: moduleAbi,
      functionName: 'isModuleInstalled',
      args: [executorModuleType, executor, '0x'],
    }),
    encodeFunctionData({ abi: moduleAbi, functionName: 'isModuleEnabled', args: [executor] }),
  ])
  try {
    const { results } = await readMany(chain, [...setupOps, ...questions.map((data) => ({ to, data }))])
    const answers = results.slice(setupOps.length).map((result) => toAmount(result) === 1n)
    return served.filter((_, index) => answers[2 * index] || answers[2 * index + 1]).map(({ version }) => version)
  } catch (error) {
    if (error instanceof RpcError) return []
    throw error
  }
}

/** An account that cannot be asked yet is taken at its word, unless it is about to delegate to one of our own. */
function expectedExecutors(chain: Chain, delegate: Address | undefined): ContractVersion[] {
  const served = servedOn(chain)
  const own = served.filter(({ wallet }) => wallet.addresses.account === delegate)
  return (own.length > 0 ? own : served).map(({ version }) => version)
}

export async function readAccountState(chain: Chain, account: AccountSpec): Promise<AccountState> {
  const { delegations, type } = account
  if (type === 'eoa' && delegations.length + account.setupOps.length === 0) return plainAccount
  const address = evmAddress(account.address)
  const code = await chain.rpc.request('eth_getCode', [address, 'latest'])
  const delegate = (
    delegations.find(({ chainId }) => chainId === chain.id) ?? delegations.find(({ chainId }) => chainId === 0)
  )?.contract
  const missingDelegate = delegate && code.toLowerCase() !== `0xef0100${delegate.slice(2)}` ? delegate : undefined
  const deployed = code !== '0x' && !missingDelegate
  const setupOps = deployed ? [] : account.setupOps
  // With no code and no setup calls, an ERC-6492 signature may still bring a deployment. Only submit can then tell.
  const deploysLater = !deployed && !missingDelegate && setupOps.length === 0
  const canBeAsked = !missingDelegate && !deploysLater
  const expected = type === 'modular' ? expectedExecutors(chain, missingDelegate) : []
  const executors = type !== 'eoa' && canBeAsked ? await installedExecutors(chain, address, setupOps) : expected
  // An account that has an executor after its setup calls was plainly deployed by them.
  const mayLackFactory = type !== 'eoa' && !missingDelegate && executors.length === 0
  return {
    deployed,
    executors,
    missingFactory: mayLackFactory ? await findMissingFactory(chain, setupOps) : undefined,
    setupOps,
    missingDelegate,
    setupWork: total(
      missingDelegate !== undefined && work.delegation,
      (setupOps.length > 0 || (deploysLater && type !== 'eoa')) && work.accountSetup,
      calldataOf(setupOps),
    ),
  }
}
