import { type Address, getAbiItem, hexToBigInt, parseAbi, slice, toEventSelector } from 'viem'
import { entryPoint07Address, entryPoint08Address } from 'viem/account-abstraction'
import type { EventLog } from '../../domain/action.ts'
import { lower } from '../../domain/address.ts'
import { sum } from '../../domain/money.ts'

/** v0.7, which our accounts and our paymaster use. */
export const entryPoint: Address = lower(entryPoint07Address)
/** Only the bundler uses it. What we call of it and read from it has the same ABI as in v0.7. */
export const entryPoint08: Address = lower(entryPoint08Address)
export const entryPoints: readonly Address[] = [entryPoint, entryPoint08]

export const operationStruct =
  'struct PackedUserOperation { address sender; uint256 nonce; bytes initCode; bytes callData; bytes32 accountGasLimits; uint256 preVerificationGas; bytes32 gasFees; bytes paymasterAndData; bytes signature; }'

/** `PostOpRevertReason` wraps the paymaster's error in `PostOpReverted`. */
export const entryPointAbi = parseAbi([
  operationStruct,
  'function handleOps(PackedUserOperation[] ops, address beneficiary)',
  'function getUserOpHash(PackedUserOperation userOp) view returns (bytes32)',
  'function getNonce(address sender, uint192 key) view returns (uint256 nonce)',
  'function balanceOf(address account) view returns (uint256)',
  'function depositTo(address account) payable',
  'event BeforeExecution()',
  'event UserOperationEvent(bytes32 indexed userOpHash, address indexed sender, address indexed paymaster, uint256 nonce, bool success, uint256 actualGasCost, uint256 actualGasUsed)',
  'event UserOperationRevertReason(bytes32 indexed userOpHash, address indexed sender, uint256 nonce, bytes revertReason)',
  'event PostOpRevertReason(bytes32 indexed userOpHash, address indexed sender, uint256 nonce, bytes revertReason)',
  'error FailedOp(uint256 opIndex, string reason)',
  'error FailedOpWithRevert(uint256 opIndex, string reason, bytes inner)',
  'error PostOpReverted(bytes returnData)',
])

export const operationTopic = toEventSelector(getAbiItem({ abi: entryPointAbi, name: 'UserOperationEvent' }))

/** Of a `UserOperationEvent`. */
export function gasCostOf({ data }: EventLog): bigint {
  return hexToBigInt(slice(data, 64, 96))
}

/** What this EntryPoint paid its bundler. An operation can bundle on another EntryPoint, which pays someone else. */
export function collectedIn(logs: readonly EventLog[], from: Address): bigint {
  return sum(logs.filter(({ address, topics }) => address === from && topics[0] === operationTopic).map(gasCostOf))
}

/** Calldata that starts with this makes the EntryPoint hand the account its whole operation. */
export const executeUserOp = '0x8dd7712f'
