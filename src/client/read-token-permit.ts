import { type Address, hashTypedData, type TypedDataDefinition } from 'viem'
import { lower } from '../domain/address.ts'
import { type TokenDomain, type TokenPermit, tokenPermit } from '../domain/token-permit.ts'
import { UnsafeQuoteError } from './errors.ts'

type WireTokenPermit = {
  domain: TokenDomain
  message: { spender: Address; value: string; nonce: string; deadline: string }
}

export function isTokenPermit(given: unknown): boolean {
  return (given as { primaryType?: unknown } | null)?.primaryType === 'Permit'
}

/** Reads a server's typed data, which must be an EIP-2612 permit of the payer's. It is built anew, so what is checked is what is signed. */
export function readTokenPermit(given: unknown, owner: Address): TokenPermit {
  let cause: unknown
  try {
    const { domain, message } = given as WireTokenPermit
    const { name, version, chainId, verifyingContract } = domain
    const [value, nonce, deadline] = [BigInt(message.value), BigInt(message.nonce), BigInt(message.deadline)]
    const permit = tokenPermit(
      { name, version, chainId: Number(chainId), verifyingContract: lower(verifyingContract) },
      { owner, spender: lower(message.spender), value, nonce, deadline },
    )
    if (hashTypedData(given as TypedDataDefinition) === hashTypedData(permit)) return permit
  } catch (error) {
    cause = error
  }
  throw new UnsafeQuoteError("The typed data is not an EIP-2612 permit of the payer's.", { cause })
}
