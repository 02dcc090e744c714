import {
  concat,
  decodeFunctionResult,
  encodeAbiParameters,
  encodeFunctionData,
  getCreate2Address,
  type Hex,
} from 'viem'
import { toPackedUserOperation } from 'viem/account-abstraction'
import type { Chain } from '../../chain/evm/chain.ts'
import { lower } from '../../domain/address.ts'
import type { Call } from '../../domain/order.ts'
import type { OperationResult, WalletAddresses, WalletContracts } from '../wallet-contracts.ts'
import {
  accountAbi,
  accountFactoryAbi,
  accountMessageDomain,
  accountMessageTypes,
  batchMode,
  batchParameters,
  operationLensAbi,
} from './abi/wallet.ts'
import { paymasterAt } from './paymaster.ts'
import { sessionsAt } from './sessions.ts'

function execute(calls: readonly Call[], sessionId?: Hex): Hex {
  const batch = calls.map(({ to, value, data }) => ({ target: to, value, callData: data }))
  if (sessionId)
    return encodeFunctionData({ abi: accountAbi, functionName: 'executeSession', args: [sessionId, batch] })
  const args = [batchMode, encodeAbiParameters(batchParameters, [batch])] as const
  return encodeFunctionData({ abi: accountAbi, functionName: 'execute', args })
}

const simulate = { abi: operationLensAbi, functionName: 'simulate' } as const
/** `Simulation.failedAt`, by index. */
const stages = [undefined, 'deployment', 'account', 'prefund', 'paymaster', 'execution', 'postOp'] as const

function resultOf(data: Hex): OperationResult {
  const run = decodeFunctionResult({ ...simulate, data })
  const failedAt = stages[run.failedAt]
  if (failedAt) return { failedAt, reason: run.reason }
  const time = (shift: bigint): number => Number(BigInt.asUintN(48, run.accountValidationData >> shift))
  return { ...run, failedAt, validUntil: time(160n), validAfter: time(208n) }
}

export function walletOn(chain: Chain, addresses: WalletAddresses): WalletContracts {
  const { account, accountFactory: factory, lens } = addresses
  // An ERC-1167 proxy. A clone's code is this, followed by its owner.
  const proxyCode = concat(['0x363d3d373d3d3d363d73', account, '0x5af43d82803e903d91602b57fd5bf3'])
  return {
    addresses,
    cloneAddress: (owner, salt) =>
      lower(getCreate2Address({ from: factory, salt, bytecode: concat(['0x6100413d81600a3d39f3', proxyCode, owner]) })),
    creationOf: (owner, salt) => ({
      factory,
      factoryData: encodeFunctionData({ abi: accountFactoryAbi, functionName: 'createAccount', args: [owner, salt] }),
    }),
    isClone: (code) => code.startsWith(proxyCode),
    execute,
    message: (verifyingContract, hash) => ({
      domain: { ...accountMessageDomain, verifyingContract },
      types: accountMessageTypes,
      primaryType: 'AccountMessage',
      message: { hash },
    }),
    simulation: (operation) => ({
      to: lens,
      data: encodeFunctionData({ ...simulate, args: [toPackedUserOperation(operation)] }),
      resultOf,
    }),
    sessions: sessionsAt(chain, addresses.sessionValidator),
    paymaster: paymasterAt(chain.id, addresses.paymaster),
  }
}
