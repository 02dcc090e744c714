import { type Hex, hashMessage, hashTypedData, numberToHex, type TypedDataDefinition } from 'viem'
import { hashAuthorization } from 'viem/utils'
import { nativeToken, nativeTokenAlias } from '../../domain/address.ts'
import type { Call } from '../../domain/order.ts'
import type { PermitTerms } from '../../wallet/capabilities.ts'
import type { Subject } from '../../wallet/deps.ts'
import type { Prepared, PreparedOperation, UnsignedAuthorization } from '../../wallet/prepare.ts'

export function typedDataRequest(data: TypedDataDefinition): object {
  return { type: 'eth_signTypedData_v4', data, rawPayload: hashTypedData(data) }
}

export function operationDetails({ hash, calls }: { hash: Hex; calls: Call[] }): object {
  return { type: 'user-operation', data: { hash, calls } }
}

function authorizationItem(chainId: number, { address, nonce }: UnsignedAuthorization): object {
  return {
    type: 'authorization',
    data: { address, nonce: numberToHex(nonce) },
    chainId: numberToHex(chainId),
    signatureRequest: { type: 'eip7702Auth', rawPayload: hashAuthorization({ address, nonce, chainId }) },
  }
}

function operationItem(chainId: number, { operation, hash: raw, fee, sendable }: PreparedOperation): object {
  const { sponsored, token, maxAmount } = fee
  return {
    type: 'user-operation-v070',
    data: { ...operation, signature: undefined },
    chainId: numberToHex(chainId),
    signatureRequest: sendable ? { type: 'personal_sign', data: { raw }, rawPayload: hashMessage({ raw }) } : undefined,
    feePayment: { sponsored, tokenAddress: token === nativeToken ? nativeTokenAlias : token, maxAmount },
  }
}

type GivenCapabilities = { paymasterService: { erc20: object } }

/** The capabilities as the client wrote them, but naming the permit that it is about to sign. */
function withPermit(params: unknown, permitDetails: PermitTerms): object {
  const { capabilities } = params as { capabilities: GivenCapabilities }
  const erc20 = { ...capabilities.paymasterService.erc20, preOpSettings: { permitDetails } }
  return { ...capabilities, paymasterService: { ...capabilities.paymasterService, erc20 } }
}

/** `params` is the request's parameter as it came. */
export function toWire({ chain, sender }: Subject, prepared: Prepared, params: unknown): object {
  if (prepared.type === 'undelegation') return authorizationItem(chain.id, prepared.authorization)
  if (prepared.type === 'permit') {
    const { calls, terms, permit, toSign } = prepared
    const capabilities = withPermit(params, terms)
    const modifiedRequest = { from: sender, chainId: numberToHex(chain.id), calls, capabilities }
    return { type: 'paymaster-permit', data: permit, signatureRequest: typedDataRequest(toSign), modifiedRequest }
  }
  const [item, details] = [operationItem(chain.id, prepared), operationDetails(prepared)]
  if (!prepared.authorization) return { ...item, details }
  return { type: 'array', data: [authorizationItem(chain.id, prepared.authorization), item], details }
}
