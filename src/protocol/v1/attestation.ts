import { type Address, domainSeparator, type Hex, keccak256, stringToBytes, type TypedDataDefinition } from 'viem'
import { keccak } from '../../domain/keccak.ts'

const attestationTypes = { Attestation: [{ name: 'fillId', type: 'bytes32' }] } as const

/** An attester's word, to the escrow on one chain, that a fill happened. */
export function attestationTypedData(
  fillId: Hex,
  chainId: number,
  escrow: Address,
): TypedDataDefinition<typeof attestationTypes, 'Attestation'> {
  return {
    domain: { name: 'Belay Escrow', version: '1', chainId, verifyingContract: escrow },
    types: attestationTypes,
    primaryType: 'Attestation',
    message: { fillId },
  }
}

const attestationTypeHash = keccak256(stringToBytes('Attestation(bytes32 fillId)'))
const separators = new Map<string, Hex>()

/** The EIP-712 hash of `attestationTypedData`. */
export function attestationDigest(fillId: Hex, chainId: number, escrow: Address): Hex {
  const key = `${chainId} ${escrow}`
  const separator =
    separators.get(key) ?? domainSeparator({ domain: attestationTypedData(fillId, chainId, escrow).domain ?? {} })
  separators.set(key, separator)
  return keccak(`0x1901${separator.slice(2)}${keccak(`${attestationTypeHash}${fillId.slice(2)}`).slice(2)}`)
}
