import { type Address, type Hex, numberToHex, slice, zeroAddress } from 'viem'
import { z } from 'zod'
import type { Permission } from '../../domain/wallet.ts'
import { prepareCalls } from '../../wallet/prepare.ts'
import { createSession, type ListedSession, listSessions, revocationCall } from '../../wallet/sessions.ts'
import { capabilities } from './capabilities.ts'
import { address, bytesOf, chainId, optional, quantity, smallNumber } from './fields.ts'
import { type Method, method } from './method.ts'
import { toWire, typedDataRequest } from './prepared.ts'

const target = address.refine((value) => value !== zeroAddress, 'expected an address other than zero')
const functions = z.array(bytesOf(4)).min(1).max(32)

type PermissionData = { address?: Address; allowance?: bigint; limit?: bigint; functions?: Hex[] }

const permission = z
  .discriminatedUnion('type', [
    z.object({ type: z.literal('native-token-transfer'), data: z.object({ allowance: quantity() }) }),
    z.object({ type: z.literal('erc20-token-transfer'), data: z.object({ address: target, allowance: quantity() }) }),
    z.object({ type: z.literal('gas-limit'), data: z.object({ limit: quantity() }) }),
    z.object({ type: z.literal('contract-access'), data: z.object({ address: target }) }),
    z.object({ type: z.literal('account-functions'), data: z.object({ functions }) }),
    z.object({ type: z.literal('functions-on-all-contracts'), data: z.object({ functions }) }),
    z.object({ type: z.literal('functions-on-contract'), data: z.object({ address: target, functions }) }),
    z.object({ type: z.literal('root') }),
  ])
  .transform((given): Permission => {
    const data: PermissionData = 'data' in given ? given.data : {}
    const limit = data.allowance ?? data.limit ?? 0n
    return { kind: given.type, target: data.address ?? zeroAddress, limit, functions: data.functions ?? [] }
  })

function wirePermission({ kind: type, target, limit, functions }: Permission): object {
  if (type === 'root') return { type }
  const data: PermissionData = {
    address: target === zeroAddress ? undefined : target,
    allowance: type.endsWith('token-transfer') ? limit : undefined,
    limit: type === 'gas-limit' ? limit : undefined,
    functions: functions.length > 0 ? functions : undefined,
  }
  return { type, data }
}

/** Far enough for any session, and low enough to catch a time in milliseconds. */
const seconds = optional(smallNumber(10 ** 11))
const ofAccount = z.object({ account: address, chainId })

const createParams = ofAccount.extend({
  key: z.object({ type: z.enum(['secp256k1', 'ecdsa', 'contract']), publicKey: target }),
  permissions: z.array(permission).min(1).max(32),
  startSec: seconds,
  expirySec: seconds,
  maxUses: optional(smallNumber(2 ** 32 - 1)),
})

const revokeParams = ofAccount.extend({ sessionId: bytesOf(16), capabilities })

function wireSession({ sessionId, state, session, usage }: ListedSession): object {
  const { key, validAfter, validUntil, maxUses } = session ?? usage.status
  return {
    sessionId,
    entityId: slice(sessionId, 0, 4),
    status: state,
    key: key.toLowerCase(),
    startSec: validAfter,
    expirySec: validUntil,
    maxUses,
    uses: usage.status.uses,
    permissions: session?.permissions.map(wirePermission),
    spent: {
      gas: usage.gas.used,
      native: usage.native.used,
      tokens: Object.fromEntries(usage.tokens.map((token, at) => [token.toLowerCase(), usage.tokenBudgets[at]?.used])),
    },
  }
}

export const sessionMethods: Record<string, Method> = {
  wallet_createSession: method('write', createParams, async (input, { deps, subject }) => {
    const { key, permissions, startSec: validAfter = 0, expirySec: validUntil = 0, maxUses = 0 } = input
    const terms = { key: key.publicKey, validAfter, validUntil, maxUses, permissions }
    const { sessionId, grant } = await createSession(deps, subject(input.chainId, input.account), terms)
    return { sessionId, chainId: numberToHex(input.chainId), signatureRequest: typedDataRequest(grant) }
  }),

  wallet_listSessions: method('read', ofAccount, async (input, { deps, subject }) => ({
    sessions: (await listSessions(deps, subject(input.chainId, input.account))).map(wireSession),
  })),

  wallet_revokeSession: method('write', revokeParams, async (input, { deps, params, subject: subjectOf }) => {
    const subject = subjectOf(input.chainId, input.account)
    const call = await revocationCall(deps, subject, input.sessionId)
    return toWire(subject, await prepareCalls(deps, subject, [call], input.capabilities), params[0])
  }),
}
