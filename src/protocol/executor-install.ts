import {
  type Address,
  concat,
  encodeAbiParameters,
  encodeFunctionData,
  type Hex,
  hashStruct,
  keccak256,
  parseAbi,
  parseAbiParameters,
  slice,
  type TypedDataDefinition,
  zeroAddress,
} from 'viem'
import { evmAddress } from '../domain/address.ts'
import { type Call, type Op, type Order, runBy } from '../domain/order.ts'
import type { ExecutorInstall, Route } from '../domain/route.ts'
import { permitTypedData, permitTypes } from './v1/order/typed-data.ts'

// Rhinestone's SDK installs its own executor in every account, and anyone may have that one run calls which the account
// has signed. Those signatures never expire there, so the only call that Belay puts in one installs its own executor.

export const intentExecutor: Address = '0x00000000005ad9ce1f5035fd62ca96cef16adaaf'
export const executorModuleType = 2n

const abi = parseAbi([
  'function installModule(uint256 moduleType, address module, bytes initData)',
  'function executeSinglechainOps((address account, uint256 nonce, (bytes data) ops, bytes signature) signed)',
  'function executePreClaimOpsWithPermit2Stub(address account, (uint256 nonce, uint256 expires) permit, (bytes32 permitted, uint128 minGas, bytes32 target, bytes32 destOps, bytes32 q) mandate, (bytes data) ops, bytes signature)',
])
const callsParameters = parseAbiParameters('(address to, uint256 value, bytes data)[]')

/** Kernel wants a hook's address, and then the data of the module and of the hook. */
const kernelInitData = concat([zeroAddress, encodeAbiParameters(parseAbiParameters('bytes, bytes'), ['0x', '0x'])])

export function installModuleCall(account: Address, accountId: string, executor: Address): Call {
  const args = [executorModuleType, executor, accountId.startsWith('kernel.') ? kernelInitData : '0x'] as const
  return { to: account, value: 0n, data: encodeFunctionData({ abi, functionName: 'installModule', args }) }
}

function opOf({ call }: ExecutorInstall): Op {
  return { vt: runBy.account, ops: [call] }
}

/** The install as a Permit2 message that moves nothing, for clients that sign no other kind beside an order. */
export function installOrder(route: Route, install: ExecutorInstall): Order {
  const payer = evmAddress(route.account.address)
  const target = { ...route.target, recipient: payer, tokenOut: [], targetChain: BigInt(install.chainId) }
  const mandate = { target, minGas: 0n, originOps: opOf(install), destOps: { vt: runBy.account, ops: [] } }
  return { payer, nonce: BigInt(route.id), deadline: route.deadline, inputs: [], mandate: { ...mandate, terms: '0x' } }
}

export function installTypedData(route: Route, install: ExecutorInstall): TypedDataDefinition {
  const { chainId, spender } = install
  if (spender) return permitTypedData(installOrder(route, install), chainId, spender) as TypedDataDefinition
  return {
    domain: { name: 'IntentExecutor', version: 'v0.0.1', chainId, verifyingContract: intentExecutor },
    types: {
      SingleChainOps: [
        { name: 'account', type: 'address' },
        { name: 'nonce', type: 'uint256' },
        { name: 'op', type: 'Op' },
        { name: 'gasRefund', type: 'GasRefund' },
      ],
      Op: permitTypes.Op,
      Ops: permitTypes.Ops,
      GasRefund: [
        { name: 'token', type: 'address' },
        { name: 'exchangeRate', type: 'uint256' },
        { name: 'overhead', type: 'uint256' },
      ],
    },
    primaryType: 'SingleChainOps',
    message: {
      account: route.account.address,
      nonce: BigInt(route.id),
      op: opOf(install),
      gasRefund: { token: zeroAddress, exchangeRate: 0n, overhead: 0n },
    },
  }
}

function installData(route: Route, install: ExecutorInstall, signature: Hex): Hex {
  const { payer: account, nonce, deadline: expires, mandate } = installOrder(route, install)
  const { vt, ops: calls } = mandate.originOps
  const ops = { data: concat([slice(vt, 0, 2), encodeAbiParameters(callsParameters, [calls])]) }
  if (!install.spender)
    return encodeFunctionData({
      abi,
      functionName: 'executeSinglechainOps',
      args: [{ account, nonce, ops, signature }],
    })
  const hashes = {
    permitted: keccak256('0x'),
    minGas: mandate.minGas,
    target: hashStruct({ types: permitTypes, primaryType: 'Target', data: mandate.target }),
    destOps: hashStruct({ types: permitTypes, primaryType: 'Op', data: mandate.destOps }),
    q: keccak256(mandate.terms),
  }
  const args = [account, { nonce, expires }, hashes, ops, signature] as const
  return encodeFunctionData({ abi, functionName: 'executePreClaimOpsWithPermit2Stub', args })
}

/** If the install has a spender, this must come from it. */
export function signedInstallCall(route: Route, install: ExecutorInstall, signature: Hex): Call {
  return { to: intentExecutor, value: 0n, data: installData(route, install, signature) }
}
