import {
  type Address,
  concat,
  encodeFunctionData,
  type Hex,
  numberToHex,
  parseAbi,
  type TypedDataDefinition,
} from 'viem'
import { executeUserOp } from '../../chain/evm/entry-point.ts'
import type { Call } from '../../domain/order.ts'

// What Alchemy's Modular Account v2 expects. A test holds each of these against Alchemy's own SDK.

export const modularAbi = parseAbi([
  'struct Call { address to; uint256 value; bytes data; }',
  'struct ValidationData { uint8 flags; bytes25[] validationHooks; bytes25[] executionHooks; bytes4[] selectors; }',
  'function accountId() view returns (string)',
  'function getValidationData(bytes24 moduleEntity) view returns (ValidationData)',
  'function execute(address to, uint256 value, bytes data)',
  'function executeBatch(Call[] calls)',
])

/** ERC-6900's name for a way to sign for an account: its owner's, or a session key's. */
export type Validation = { entityId: number; isGlobal: boolean; hasExecutionHooks: boolean }

export const ownerEntityId = 0

/** The low 40 bits of a nonce key choose the validation, and the rest are free. */
export function nonceKeyOf({ entityId, isGlobal }: Omit<Validation, 'hasExecutionHooks'>, index: bigint): bigint {
  return (index << 40n) | (BigInt(entityId) << 8n) | (isGlobal ? 1n : 0n)
}

function execution(account: Address, calls: readonly Call[]): Hex {
  // The account refuses to call itself with no data, which would do nothing.
  const made = calls.filter(({ to, data }) => to !== account || data !== '0x')
  const [only] = made
  if (!only || made.length > 1)
    return encodeFunctionData({ abi: modularAbi, functionName: 'executeBatch', args: [made] })
  // Nor may `execute` call the account, so the EntryPoint does.
  if (only.to === account) return only.data
  return encodeFunctionData({ abi: modularAbi, functionName: 'execute', args: [only.to, only.value, only.data] })
}

/** Execution hooks, such as a spending limit, run only in `executeUserOp`. */
export function executeCalldata(account: Address, { hasExecutionHooks }: Validation, calls: readonly Call[]): Hex {
  return concat([hasExecutionHooks ? executeUserOp : '0x', execution(account, calls)])
}

/** 0xff says that no hook has data, and 0x00 that the signer is a plain key. */
export function packSignature(signature: Hex): Hex {
  return concat(['0xff00', signature])
}

/** What the owner signs in place of `hash`, so that the signature holds for one account on one chain. */
export function replaySafeMessage(chainId: number, account: Address, hash: Hex): TypedDataDefinition {
  return {
    domain: { chainId, verifyingContract: account },
    types: { ReplaySafeHash: [{ name: 'hash', type: 'bytes32' }] },
    primaryType: 'ReplaySafeHash',
    message: { hash },
  }
}

/** For ERC-1271, which has no nonce to name the validation. The first byte holds options, of which none is set. */
export function packOwnerSignature(signature: Hex): Hex {
  return concat(['0x00', numberToHex(ownerEntityId, { size: 4 }), packSignature(signature)])
}
