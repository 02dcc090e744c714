import { numberToHex } from 'viem'
import { z } from 'zod'
import { findToken, requireChain } from '../../chain/evm/chain.ts'
import type { DepositDeps } from '../../deposits/deps.ts'
import { preparePermit, submitPermit } from '../../deposits/permits/gasless.ts'
import { permitKinds } from '../../deposits/permits/kinds.ts'
import type { Funds } from '../../deposits/plan.ts'
import { requireAccount } from '../../deposits/register.ts'
import { isAddressText, nativeToken, permit2Address } from '../../domain/address.ts'
import { address, amount, bytes, chainId, oneOf, optional, token, uint256, word } from '../intent-api/fields.ts'
import { operation, sample } from './operation.ts'

const transfer = z.object({ account: address, sourceChain: chainId, token, amount, owner: address })
const signed = transfer.extend({ signature: bytes(65) })
const example = {
  account: sample.account,
  sourceChain: 'eip155:8453',
  token: sample.baseUsdc,
  amount: '25000000',
  owner: sample.user,
}

const authorization = z.object({
  kind: z.enum(permitKinds),
  typedData: z.object({ domain: z.unknown(), types: z.unknown(), primaryType: z.string(), message: z.unknown() }),
  nonce: z.string(),
  validAfter: z.string().optional(),
  validBefore: z.string().optional(),
  deadline: z.string().optional(),
})

/** A symbol that is not listed becomes the native coin, which has no permits either. */
async function fundsOf(deps: DepositDeps, projectId: string, body: z.output<typeof transfer>): Promise<Funds> {
  const chain = requireChain(deps.chains, body.sourceChain, 'sourceChain')
  const token = findToken(chain, body.token)?.address ?? (isAddressText(body.token) ? body.token : nativeToken)
  return { account: await requireAccount(deps, projectId, body.account), chain, token, amount: body.amount }
}

export const permitOperations = [
  operation({
    id: 'preparePermitDeposit',
    method: 'post',
    path: '/deposits/permit/prepare',
    summary: 'Get the message that an owner signs for a gasless deposit',
    scope: 'read',
    body: transfer.extend({ kind: optional(oneOf(['auto', ...permitKinds])) }),
    example,
    errors: [404],
    reply: z.union([
      z.object({ available: z.literal(true), authorization }),
      z.object({
        available: z.literal(false),
        reason: z.enum(['permit2-approval-required', 'unsupported-token', 'unsupported-owner']),
        approval: z.object({ token: z.string(), spender: z.string(), minimumAmount: z.string() }).optional(),
      }),
    ]),
    async handle({ projectId, body }, deps) {
      const funds = await fundsOf(deps, projectId, body)
      const prepared = await preparePermit(funds, body.owner, body.kind ?? 'auto')
      if ('reason' in prepared) {
        const { reason } = prepared
        const approval = { token: funds.token, spender: permit2Address, minimumAmount: `${funds.amount}` }
        return {
          available: false as const,
          reason,
          approval: reason === 'permit2-approval-required' ? approval : undefined,
        }
      }
      const { kind, nonce, validAfter, deadline } = prepared.permit
      const typedData = JSON.parse(
        JSON.stringify(prepared.typedData, (_key, value) => (typeof value === 'bigint' ? `${value}` : value)),
      )
      const bounds =
        kind === 'erc3009'
          ? { nonce: numberToHex(nonce, { size: 32 }), validAfter: `${validAfter}`, validBefore: `${deadline}` }
          : { nonce: `${nonce}`, deadline: `${deadline}` }
      return { available: true as const, authorization: { kind, typedData, ...bounds } }
    },
  }),

  operation({
    id: 'submitPermitDeposit',
    method: 'post',
    path: '/deposits/permit',
    summary: 'Make a gasless deposit with a signed permit',
    scope: 'write',
    body: z.discriminatedUnion('kind', [
      signed.extend({ kind: z.literal('erc3009'), nonce: word, validAfter: uint256, validBefore: uint256 }),
      signed.extend({ kind: z.enum(['erc2612', 'permit2']), nonce: uint256, deadline: uint256 }),
    ]),
    example: { ...example, kind: 'erc2612', signature: sample.signature, nonce: '0', deadline: '1900000000' },
    status: 202,
    errors: [404, 409],
    reply: z.object({
      depositId: z.string(),
      txHash: z.string().describe('A stand-in. The deposit gets the real hash once the transfer is mined.'),
      status: z.literal('processing'),
    }),
    async handle({ projectId, body }, deps) {
      const { kind, owner, signature } = body
      const bounds =
        body.kind === 'erc3009'
          ? { validAfter: body.validAfter, deadline: body.validBefore }
          : { validAfter: 0n, deadline: body.deadline }
      const permit = { ...(await fundsOf(deps, projectId, body)), ...bounds, kind, owner, nonce: BigInt(body.nonce) }
      const { id, txHash } = await submitPermit(deps, permit, signature)
      return { depositId: id, txHash, status: 'processing' as const }
    },
  }),
]
