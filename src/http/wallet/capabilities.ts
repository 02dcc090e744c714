import { type Hex, numberToHex, size, slice } from 'viem'
import { z } from 'zod'
import { limits } from '../../domain/request.ts'
import {
  type Capabilities,
  gasFields,
  type PaymasterRequest,
  type SessionRef,
  type TokenGasRequest,
} from '../../wallet/capabilities.ts'
import { modularDelegate } from '../../wallet/modular/account.ts'
import { address, bytes, bytesOf, flag, optional, quantity, signatureBytes, token, uuid } from './fields.ts'

const topUp = z.object({ below: quantity(), amount: quantity() })

const erc20 = z
  .object({
    tokenAddress: token,
    maxTokenAmount: optional(quantity()),
    preOpSettings: optional(
      z.object({
        autoPermit: optional(topUp.extend({ durationSeconds: optional(quantity(2n ** 32n)) })),
        permitDetails: optional(z.object({ deadline: quantity(), value: quantity() })),
      }),
    ),
    postOpSettings: optional(z.object({ autoApprove: optional(z.union([z.literal(true), topUp])) })),
  })
  .refine((given) => !given.preOpSettings || !given.postOpSettings, 'give preOpSettings or postOpSettings, not both')
  .transform(({ tokenAddress, maxTokenAmount, preOpSettings: before, postOpSettings: after }): TokenGasRequest => {
    const common = { token: tokenAddress, maxAmount: maxTokenAmount }
    if (before) return { ...common, when: 'before', autoPermit: before.autoPermit, permit: before.permitDetails }
    return { ...common, when: 'after', approval: after?.autoApprove === true ? undefined : after?.autoApprove }
  })

const paymasterService = z
  .object({
    policyId: optional(uuid),
    policyIds: optional(z.array(uuid).max(10)),
    onlyEstimation: optional(flag),
    erc20: optional(erc20),
  })
  .transform(
    ({ policyId, policyIds = [], onlyEstimation = false, erc20 }): PaymasterRequest => ({
      policyIds: policyId ? [policyId, ...policyIds] : policyIds,
      onlyEstimation,
      erc20,
    }),
  )
  .refine(({ policyIds }) => policyIds.length > 0, 'expected policyId or policyIds')

function readContext(context: Hex): SessionRef | undefined {
  if (context.startsWith('0x02') && size(context) === 6)
    return { entityId: slice(context, 2), isGlobal: slice(context, 1, 2) !== '0x00' }
  if (!context.startsWith('0x00') || size(context) <= 17) return undefined
  const signature = signatureBytes.safeParse(slice(context, 17)).data
  return signature && { sessionId: slice(context, 1, 17), signature }
}

const permissions = z
  .object({ context: optional(bytes), sessionId: optional(bytesOf(16)), signature: optional(signatureBytes) })
  .transform(({ context, sessionId, signature }, check): SessionRef => {
    const session = context ? readContext(context) : sessionId && signature && { sessionId, signature }
    if (session) return session
    check.addIssue('expected sessionId and signature, a 0x00 context from grantPermissions, or a 0x02 context')
    return z.NEVER
  })

const delegate = z.preprocess((value) => (value === 'ModularAccountV2' ? modularDelegate : value), address)

const gasOverride = z.union([quantity(2n ** 100n), z.object({ multiplier: z.number().positive().max(100) })])
const hexQuantity = quantity().transform((value) => numberToHex(value))
const slots = z.record(bytesOf(32), bytesOf(32))
const accountOverride = z
  .object({ balance: hexQuantity, nonce: hexQuantity, code: bytes, state: slots, stateDiff: slots })
  .partial()
export const stateOverride = z.record(address, accountOverride)

const known = {
  paymasterService: optional(paymasterService),
  permissions: optional(permissions),
  eip7702Auth: optional(z.union([z.boolean(), z.object({ delegation: optional(delegate) })])),
  gasParamsOverride: optional(z.partialRecord(z.enum(gasFields), gasOverride)),
  nonceOverride: optional(z.object({ nonceKey: quantity(2n ** 152n - 1n) })),
  experimental_dataSuffix: optional(
    z.object({ value: bytes.refine((value) => size(value) <= limits.signatureBytes, 'is too long') }),
  ),
  stateOverride: optional(stateOverride),
}

/** As EIP-5792 has it, a capability that is not known is refused unless it is marked optional. */
const ignorable = z
  .unknown()
  .refine(
    (value) => value === null || (value as { optional?: unknown }).optional === true,
    'This capability is not supported.',
  )

export const capabilities = optional(z.object(known).catchall(ignorable)).transform(
  (given): Capabilities => ({
    paymaster: given?.paymasterService,
    session: given?.permissions,
    delegation: typeof given?.eip7702Auth === 'object' ? given.eip7702Auth.delegation : undefined,
    gasOverrides: given?.gasParamsOverride,
    nonceKey: given?.nonceOverride?.nonceKey,
    dataSuffix: given?.experimental_dataSuffix?.value,
    stateOverride: given?.stateOverride,
  }),
)
