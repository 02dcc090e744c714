import { type Address, encodeFunctionData, parseAbi } from 'viem'
import { toAmount } from '../chain/evm/balances.ts'
import type { Chain } from '../chain/evm/chain.ts'
import { readMany } from '../chain/evm/multicall.ts'
import { RpcError } from '../chain/evm/rpc/errors.ts'
import type { Call } from '../domain/order.ts'
import type { AccountSpec } from '../domain/request.ts'
import type { Work } from './market.ts'
import { calldataOf, noWork, total, work } from './work.ts'

/** An account on one chain, and what it takes to make it usable there. */
export type AccountState = {
  deployed: boolean
  /** Whether it has the executor module, or will have once it is set up. */
  runsCalls: boolean
  setupOps: Call[]
  /** The EIP-7702 delegate that it should have and does not. */
  missingDelegate: Address | undefined
  setupWork: Work
}

export const plainAccount: AccountState = {
  deployed: false,
  runsCalls: false,
  setupOps: [],
  missingDelegate: undefined,
  setupWork: noWork,
}

const moduleAbi = parseAbi([
  'function isModuleInstalled(uint256 moduleType, address module, bytes context) view returns (bool)',
  'function isModuleEnabled(address module) view returns (bool)',
])
const executorModuleType = 2n

/** Asks as ERC-7579 and as Safe do, after the setup calls. It is the user's code, so it gets a call of its own. */
async function hasExecutor(chain: Chain, account: Address, setupOps: Call[]): Promise<boolean> {
  const { executor } = chain.contracts
  const questions = [
    encodeFunctionData({
      abi: moduleAbi,
      functionName: 'isModuleInstalled',
      args: [executorModuleType, executor, '0x'],
    }),
    encodeFunctionData({ abi: moduleAbi, functionName: 'isModuleEnabled', args: [executor] }),
  ]
  try {
    const { results } = await readMany(chain, [...setupOps, ...questions.map((data) => ({ to: account, data }))])
    return results.slice(setupOps.length).some((result) => toAmount(result) === 1n)
  } catch (error) {
    if (error instanceof RpcError) return false
    throw error
  }
}

export async function readAccountState(chain: Chain, account: AccountSpec): Promise<AccountState> {
  const { address, delegations, type } = account
  if (type === 'eoa' && delegations.length + account.setupOps.length === 0) return plainAccount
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
  return {
    deployed,
    runsCalls: type !== 'eoa' && (canBeAsked ? await hasExecutor(chain, address, setupOps) : type === 'modular'),
    setupOps,
    missingDelegate,
    setupWork: total(
      missingDelegate !== undefined && work.delegation,
      (setupOps.length > 0 || (deploysLater && type !== 'eoa')) && work.accountSetup,
      calldataOf(setupOps),
    ),
  }
}
