import { type Hex, keccak256, stringToBytes } from 'viem'
import type { Delivery } from '../../../domain/order.ts'

const tokenType = 'Token(address token,uint256 amount)'
const callType = 'Ops(address to,uint256 value,bytes data)'
const [tokenHash, targetHash, callHash, opHash] = [
  tokenType,
  `Target(address recipient,Token[] tokenOut,uint256 targetChain,uint256 fillExpiry)${tokenType}`,
  callType,
  `Op(bytes32 vt,Ops[] ops)${callType}`,
].map((type) => keccak256(stringToBytes(type))) as [Hex, Hex, Hex, Hex]

/** The ABI encoding of addresses, unsigned numbers and 32-byte values. */
function words(values: readonly (Hex | bigint)[]): Hex {
  const digits = values.map((value) => (typeof value === 'bigint' ? value.toString(16) : value.slice(2)))
  return `0x${digits.map((text) => text.padStart(64, '0')).join('')}`
}

/** Names a delivery on every chain. The EIP-712 hashes are written out, as viem's general ones take far longer. */
export function fillIdOf({ payer, nonce, target, minGas, destOps, terms }: Delivery, hash: (data: Hex) => Hex): Hex {
  const hashOf = (...values: (Hex | bigint)[]): Hex => hash(words(values))
  const tokens = target.tokenOut.map(({ token, amount }) => hashOf(tokenHash, token, amount))
  const calls = destOps.ops.map(({ to, value, data }) => hashOf(callHash, to, value, hash(data)))
  return hashOf(
    payer,
    nonce,
    hashOf(targetHash, target.recipient, hashOf(...tokens), target.targetChain, target.fillExpiry),
    minGas,
    hashOf(opHash, destOps.vt, hashOf(...calls)),
    hash(terms),
  )
}
