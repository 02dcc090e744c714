import { type Address, encodeFunctionData, type Hex, numberToHex, parseSignature, type TypedDataDefinition } from 'viem'
import { erc3009Abi } from '../../chain/evm/erc3009.ts'
import type { TokenSupport } from '../../chain/evm/token-support.ts'
import { permit2Address } from '../../domain/address.ts'
import type { Call } from '../../domain/order.ts'
import { type TokenDomain, tokenPermit } from '../../domain/token-permit.ts'
import { contractsOfAccount } from '../account.ts'
import type { Funds } from '../plan.ts'

/** In order of preference. */
export const permitKinds = ['erc3009', 'erc2612', 'permit2'] as const
export type PermitKind = (typeof permitKinds)[number]

/** Times are Unix seconds. Only ERC-3009 has a `validAfter`. */
export type Permit = Funds & { kind: PermitKind; owner: Address; nonce: bigint; validAfter: bigint; deadline: bigint }

export function supports(support: TokenSupport, kind: PermitKind): boolean {
  if (kind === 'permit2') return true
  const state = kind === 'erc3009' ? support.isAuthorizationUsed : support.permitNonce
  return support.domain !== undefined && state !== undefined
}

export function isNonceSpent(support: TokenSupport, { kind, nonce }: Permit): boolean {
  if (kind === 'erc2612') return support.permitNonce !== nonce
  return kind === 'erc3009' ? support.isAuthorizationUsed === true : support.isPermit2NonceUsed
}

function fields(list: string): { name: string; type: string }[] {
  return list.split(', ').map((field) => {
    const [type = '', name = ''] = field.split(' ')
    return { name, type }
  })
}

/** Each kind names the deposit account as receiver or spender, so a signature can fund no other. */
export function permitMessage(permit: Permit, { domain }: TokenSupport): TypedDataDefinition {
  const { kind, owner, token, amount, nonce, validAfter, deadline } = permit
  const account = permit.account.address
  if (kind === 'erc3009') {
    const list = 'address from, address to, uint256 value, uint256 validAfter, uint256 validBefore, bytes32 nonce'
    const bounds = { validAfter, validBefore: deadline, nonce: numberToHex(nonce, { size: 32 }) }
    const message = { from: owner, to: account, value: amount, ...bounds }
    return {
      domain,
      types: { TransferWithAuthorization: fields(list) },
      primaryType: 'TransferWithAuthorization',
      message,
    }
  }
  if (kind === 'erc2612')
    return tokenPermit(domain as TokenDomain, { owner, spender: account, value: amount, nonce, deadline })
  return {
    domain: { name: 'Permit2', chainId: permit.chain.id, verifyingContract: permit2Address },
    types: {
      PermitTransferFrom: fields('TokenPermissions permitted, address spender, uint256 nonce, uint256 deadline'),
      TokenPermissions: fields('address token, uint256 amount'),
    },
    primaryType: 'PermitTransferFrom',
    message: { permitted: { token, amount }, spender: account, nonce, deadline },
  }
}

/** The call that moves the funds. The account must be deployed before it, except for ERC-3009. */
export function pullCall(permit: Permit, signature: Hex): Call {
  const { kind, owner, token, amount, nonce, validAfter, deadline } = permit
  const account = permit.account.address
  if (kind !== 'erc3009')
    return contractsOfAccount(permit.chain, permit.account).pull(account, { ...permit, kind }, signature)
  const { r, s, yParity } = parseSignature(signature)
  const v = 27 + yParity
  const args = [owner, account, amount, validAfter, deadline, numberToHex(nonce, { size: 32 }), v, r, s] as const
  const data = encodeFunctionData({ abi: erc3009Abi, functionName: 'transferWithAuthorization', args })
  return { to: token, value: 0n, data }
}
