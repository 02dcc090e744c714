import { type Address, decodeAbiParameters, encodeFunctionData, type Hex, parseAbi } from 'viem'
import { toAmount } from '../chain/evm/balances.ts'
import type { Chain } from '../chain/evm/chain.ts'
import { decodeAggregate, encodeAggregate } from '../chain/evm/multicall-codec.ts'
import { RpcError } from '../chain/evm/rpc/errors.ts'
import { multicall3Address } from '../domain/address.ts'
import type { ContractVersion } from '../domain/contract-version.ts'
import type { Call } from '../domain/order.ts'
import { servedOn } from './deployments.ts'
import { executorModuleType, intentExecutor } from './executor-install.ts'

export type Modules = {
  /** The versions whose executor module the account has. */
  executors: ContractVersion[]
  /** Present if it has Rhinestone's executor, through which it can install ours. The id names its maker. */
  installer?: { accountId: string }
}

const abi = parseAbi([
  'function isModuleInstalled(uint256 moduleType, address module, bytes context) view returns (bool)',
  'function isModuleEnabled(address module) view returns (bool)',
  'function accountId() view returns (string)',
])

function hasExecutor(module: Address): Hex {
  return encodeFunctionData({ abi, functionName: 'isModuleInstalled', args: [executorModuleType, module, '0x'] })
}

const installerQuestions = [hasExecutor(intentExecutor), encodeFunctionData({ abi, functionName: 'accountId' })]

function toText(answer: Hex = '0x'): string {
  try {
    return decodeAbiParameters([{ type: 'string' }], answer)[0]
  } catch {
    return ''
  }
}

/**
 * Asks as ERC-7579 and as Safe do, after the setup calls and as if the account had `code`. It is the user's code, so it
 * gets a call of its own.
 */
export async function readModules(chain: Chain, to: Address, setupOps: readonly Call[], code?: Hex): Promise<Modules> {
  const served = servedOn(chain)
  const questions = served.flatMap(({ addresses: { executor } }) => [
    hasExecutor(executor),
    encodeFunctionData({ abi, functionName: 'isModuleEnabled', args: [executor] }),
  ])
  const reads = [...setupOps, ...[...questions, ...installerQuestions].map((data) => ({ to, data }))]
  const call = { to: multicall3Address, data: encodeAggregate(reads) }
  try {
    const data = await chain.rpc.request('eth_call', code ? [call, 'latest', { [to]: { code } }] : [call, 'latest'])
    const answers = decodeAggregate(data, reads.length).slice(setupOps.length)
    const isYes = (index: number): boolean => toAmount(answers[index]) === 1n
    return {
      executors: served.filter((_, index) => isYes(2 * index) || isYes(2 * index + 1)).map(({ version }) => version),
      installer: isYes(questions.length) ? { accountId: toText(answers.at(-1)) } : undefined,
    }
  } catch (error) {
    if (error instanceof RpcError) return { executors: [] }
    throw error
  }
}
