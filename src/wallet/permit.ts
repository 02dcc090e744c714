import { domainSeparator, type Hex, hashTypedData, parseAbi, size, type TypedDataDefinition } from 'viem'
import { BelayError, hasCode } from '../domain/errors.ts'
import type { GasPermit } from '../protocol/wallet-contracts.ts'
import type { AccountOnChain } from './accounts.ts'
import type { PermitTerms } from './capabilities.ts'
import type { Subject } from './deps.ts'
import { wrappedMessage } from './signing.ts'
import type { TokenGas } from './token-gas.ts'

const permitAbi = parseAbi([
  'function name() view returns (string)',
  'function version() view returns (string)',
  'function nonces(address owner) view returns (uint256)',
  'function DOMAIN_SEPARATOR() view returns (bytes32)',
])

const permitTypes = {
  Permit: [
    { name: 'owner', type: 'address' },
    { name: 'spender', type: 'address' },
    { name: 'value', type: 'uint256' },
    { name: 'nonce', type: 'uint256' },
    { name: 'deadline', type: 'uint256' },
  ],
} as const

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
  const contract = { address: token.address, abi: permitAbi }
  const absent = (error: unknown): undefined => {
    if (hasCode(error, 'chain-unavailable')) throw error
    return undefined
  }
  const [name, version = '1', nonce, separator] = await Promise.all([
    chain.client.readContract({ ...contract, functionName: 'name' }).catch(absent),
    chain.client.readContract({ ...contract, functionName: 'version' }).catch(absent),
    chain.client.readContract({ ...contract, functionName: 'nonces', args: [sender] }).catch(absent),
    chain.client.readContract({ ...contract, functionName: 'DOMAIN_SEPARATOR' }).catch(absent),
  ])
  const domain = { name, version, chainId: chain.id, verifyingContract: token.address }
  if (nonce === undefined || separator !== domainSeparator({ domain }))
    throw new BelayError('unsupported-option', `${token.symbol} has no EIP-2612 permit. Use postOpSettings.`, {
      field: 'capabilities.paymasterService.erc20.preOpSettings',
    })
  const message = { owner: sender, spender: account.deployment.wallet.addresses.paymaster, nonce, ...terms }
  const permit: TypedDataDefinition = { domain, types: permitTypes, primaryType: 'Permit', message }
  return { terms, permit, toSign: wrappedMessage(account, sender, hashTypedData(permit)) ?? permit }
}
