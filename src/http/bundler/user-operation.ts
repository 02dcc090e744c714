import { numberToHex, size } from 'viem'
import { z } from 'zod'
import { type Authorization, limits } from '../../domain/request.ts'
import type { BundlerPlan, Operation } from '../../domain/wallet.ts'
import { delegationMarker } from '../../wallet/bundler/operation.ts'
import { operationData } from '../wallet/call-methods.ts'
import { address, bytes, optional, quantity, smallNumber } from '../wallet/fields.ts'

const gasOrZero = optional(operationData.shape.callGasLimit).transform((value) => value ?? 0n)
const word = quantity().transform((value) => numberToHex(value, { size: 32 }))
const signature = bytes.refine(
  (value) => size(value) <= limits.signatureBytes,
  `expected at most ${limits.signatureBytes} bytes`,
)

/** Some clients write `0x` for an address that is left out. */
const addressOrNone = z.preprocess((value) => (value === '0x' ? undefined : value), optional(address))

const notOfVersion06 = optional(z.literal('0x', 'This field is of EntryPoint v0.6, which is not served.'))

const eip7702Auth = z.object({
  chainId: smallNumber(2 ** 32 - 1),
  address,
  nonce: smallNumber(Number.MAX_SAFE_INTEGER),
  yParity: smallNumber(1),
  r: word,
  s: word,
})

const signedFields = operationData.extend({
  factory: z.preprocess((value) => (value === '0x7702' ? delegationMarker : value), addressOrNone),
  paymaster: addressOrNone,
  signature,
  eip7702Auth: optional(eip7702Auth),
  initCode: notOfVersion06,
  paymasterAndData: notOfVersion06,
})

export type GivenOperation = { operation: Operation; authorization: Authorization | undefined }

function toOperation(given: z.output<typeof signedFields>): GivenOperation {
  const { eip7702Auth: authorization, initCode: _initCode, paymasterAndData: _paymasterAndData, ...operation } = given
  return { operation, authorization }
}

const unsignedFields = signedFields.extend({ signature: optional(signature).transform((value) => value ?? '0x') })

export const signedOperation = signedFields.transform(toOperation)

export const unsignedOperation = unsignedFields.transform(toOperation)

/** One that is still to be estimated. */
export const draftOperation = unsignedFields
  .extend({
    callGasLimit: gasOrZero,
    verificationGasLimit: gasOrZero,
    preVerificationGas: gasOrZero,
    maxFeePerGas: gasOrZero,
    maxPriorityFeePerGas: gasOrZero,
  })
  .transform(toOperation)

export function wireOperation({ operation, authorization }: BundlerPlan): object {
  if (!authorization) return operation
  const { chainId, nonce, yParity } = authorization
  const numbers = { chainId: BigInt(chainId), nonce: BigInt(nonce), yParity: BigInt(yParity) }
  return { ...operation, eip7702Auth: { ...authorization, ...numbers } }
}
