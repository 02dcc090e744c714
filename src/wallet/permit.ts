import { type Hex, hashTypedData, size, type TypedDataDefinition } from 'viem'
import { readTokenSupport } from '../chain/evm/token-support.ts'
import { BelayError } from '../domain/errors.ts'
import { tokenPermit } from '../domain/token-permit.ts'
import type { GasPermit } from '../protocol/wallet-contracts.ts'
import type { AccountOnChain } from './accounts.ts'
import type { PermitTerms } from './capabilities.ts'
import type { Subject } from './deps.ts'
import { wrappedMessage } from './signing.ts'
import type { TokenGas } from './token-gas.ts'

const defaultPermitSeconds = 3600n

/** `toSign` is the permit itself, unless the account is a clone. */
export type PermitRequest = { terms: PermitTerms; permit: TypedDataDefinition; toSign: TypedDataDefinition }

/** The terms of the EIP-2612 permit that the paymaster needs, if it needs one. */
export function permitTermsOf({ request, allowance }: TokenGas): PermitTerms | undefined {
  if (request.when !== 'before') return undefined
  const { autoPermit, permit } = request
  if (!autoPermit || allowance >= autoPermit.below) return permit
  const deadline = BigInt(Math.floor(Date.now() / 1000)) + (autoPermit.durationSeconds ?? defaultPermitSeconds)
  return { value: autoPermit.amount, deadline }
}

export function signedPermit({ value, deadline }: PermitTerms, signature: Hex): GasPermit {
  if (size(signature) !== 65)
    throw new BelayError('invalid-signature', 'A permit has a signature of 65 bytes.', {
      field: 'paymasterPermitSignature',
    })
  return { value, deadline, signature }
}

export async function requestPermit(
  { chain, sender, account }: Subject & { account: AccountOnChain },
  { token }: TokenGas,
  terms: PermitTerms,
): Promise<PermitRequest> {
  const { domain, permitNonce: nonce } = await readTokenSupport(chain, token.address, sender)
  if (!domain || nonce === undefined)
    throw new BelayError('unsupported-option', `${token.symbol} has no EIP-2612 permit. Use postOpSettings.`, {
      field: 'capabilities.paymasterService.erc20.preOpSettings',
    })
  const message = { owner: sender, spender: account.deployment.wallet.addresses.paymaster, nonce, ...terms }
  const permit = tokenPermit(domain, message)
  return { terms, permit, toSign: wrappedMessage(account, sender, hashTypedData(permit)) ?? permit }
}
