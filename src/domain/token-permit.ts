import { type Address, encodeFunctionData, type Hex, parseAbi, parseSignature } from 'viem'
import type { Call } from './order.ts'

export type TokenDomain = { name: string; version: string; chainId: number; verifyingContract: Address }
type Terms = { owner: Address; spender: Address; value: bigint; nonce: bigint; deadline: bigint }

const types = {
  Permit: [
    { name: 'owner', type: 'address' },
    { name: 'spender', type: 'address' },
    { name: 'value', type: 'uint256' },
    { name: 'nonce', type: 'uint256' },
    { name: 'deadline', type: 'uint256' },
  ],
} as const

/** An EIP-2612 permit as typed data: an approval that the owner signs and anyone may send. */
export type TokenPermit = { domain: TokenDomain; types: typeof types; primaryType: 'Permit'; message: Terms }

export function tokenPermit(domain: TokenDomain, message: Terms): TokenPermit {
  return { domain, types, primaryType: 'Permit', message }
}

const abi = parseAbi([
  'function permit(address owner, address spender, uint256 value, uint256 deadline, uint8 v, bytes32 r, bytes32 s)',
])

export function tokenPermitCall({ domain, message }: TokenPermit, signature: Hex): Call {
  const { r, s, yParity } = parseSignature(signature)
  const args = [message.owner, message.spender, message.value, message.deadline, 27 + yParity, r, s] as const
  return { to: domain.verifyingContract, value: 0n, data: encodeFunctionData({ abi, args }) }
}
