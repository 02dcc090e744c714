import type { Address, Hex, TypedDataDefinition } from 'viem'
import { permit2Address } from '../../../domain/address.ts'
import type { Order } from '../../../domain/order.ts'
import { hashTerms } from './terms.ts'

const tokenFields = [
  { name: 'token', type: 'address' },
  { name: 'amount', type: 'uint256' },
] as const

export const permitTypes = {
  PermitBatchWitnessTransferFrom: [
    { name: 'permitted', type: 'TokenPermissions[]' },
    { name: 'spender', type: 'address' },
    { name: 'nonce', type: 'uint256' },
    { name: 'deadline', type: 'uint256' },
    { name: 'mandate', type: 'Mandate' },
  ],
  TokenPermissions: tokenFields,
  Mandate: [
    { name: 'target', type: 'Target' },
    { name: 'minGas', type: 'uint128' },
    { name: 'originOps', type: 'Op' },
    { name: 'destOps', type: 'Op' },
    { name: 'q', type: 'bytes32' },
  ],
  Target: [
    { name: 'recipient', type: 'address' },
    { name: 'tokenOut', type: 'Token[]' },
    { name: 'targetChain', type: 'uint256' },
    { name: 'fillExpiry', type: 'uint256' },
  ],
  Token: tokenFields,
  Op: [
    { name: 'vt', type: 'bytes32' },
    { name: 'ops', type: 'Ops[]' },
  ],
  Ops: [
    { name: 'to', type: 'address' },
    { name: 'value', type: 'uint256' },
    { name: 'data', type: 'bytes' },
  ],
} as const

export type PermitTypedData = TypedDataDefinition<typeof permitTypes, 'PermitBatchWitnessTransferFrom'>

/** The EIP-712 message that lets `arbiter` take an order's inputs on one chain. */
export function permitTypedData(
  order: Order,
  chainId: number,
  arbiter: Address,
  q: Hex = hashTerms(order.mandate.terms),
): PermitTypedData {
  const { target, minGas, originOps, destOps } = order.mandate
  return {
    domain: { name: 'Permit2', chainId, verifyingContract: permit2Address },
    types: permitTypes,
    primaryType: 'PermitBatchWitnessTransferFrom',
    message: {
      permitted: order.inputs,
      spender: arbiter,
      nonce: order.nonce,
      deadline: order.deadline,
      mandate: { target, minGas, originOps, destOps, q },
    },
  }
}
