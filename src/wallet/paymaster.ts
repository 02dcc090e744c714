import { type Address, concat, encodePacked, type Hex, type LocalAccount } from 'viem'
import { toPackedUserOperation } from 'viem/account-abstraction'
import type { Operation } from '../domain/wallet.ts'
import { gasModes, sponsorshipDomain, sponsorshipTypes } from '../protocol/v1/abi/wallet.ts'

/** `rate` is the token's base units for 10^18 wei. */
export type TokenCharge = { when: 'before' | 'after'; token: Address; rate: bigint; maxAmount: bigint; permit?: Hex }

/** The paymaster's data without its signature. Without a charge the gas is free. */
export function paymasterTerms(validUntil: number, charge: TokenCharge | undefined): Hex {
  const mode = charge ? gasModes[charge.when === 'before' ? 'chargeBefore' : 'chargeAfter'] : gasModes.sponsored
  const head = encodePacked(['uint8', 'uint48', 'uint48'], [mode, 0, validUntil])
  if (!charge) return head
  const { token, rate, maxAmount, permit = '0x' } = charge
  return concat([head, encodePacked(['address', 'uint256', 'uint256'], [token, rate, maxAmount]), permit])
}

export async function signPaymasterData(
  signer: LocalAccount,
  chainId: number,
  operation: Operation,
  terms: Hex,
): Promise<Hex> {
  const signature = await signer.signTypedData({
    domain: { ...sponsorshipDomain, chainId, verifyingContract: operation.paymaster },
    types: sponsorshipTypes,
    primaryType: 'Sponsorship',
    message: toPackedUserOperation({ ...operation, paymasterData: terms }),
  })
  return concat([terms, signature])
}
