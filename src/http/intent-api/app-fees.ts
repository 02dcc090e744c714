import { z } from 'zod'
import { BelayError } from '../../domain/errors.ts'
import { usdFromMicros, usdToNumber } from '../../domain/money.ts'
import { findWithdrawal, listWithdrawals, type Withdrawal } from '../../store/app-fees.ts'
import { findProject } from '../../store/projects.ts'
import { withdrawalStatuses } from '../../store/tables/app-fees.ts'
import { payoutTokens, withdrawAppFees } from '../../treasury/app-fees/withdraw.ts'
import { showToken, tokenReply } from './chains.ts'
import { chainId, decimalId, token } from './fields.ts'
import { type ChainStyle, type Operation, operation } from './operation.ts'
import { addressText, digits, hex } from './replies.ts'

const mostListed = 100

const balancesOperation = operation({
  id: 'getAppFeeBalances',
  method: 'get',
  path: '/app-fees/balances',
  summary: "Read the project's app fees",
  scope: 'read',
  reply: z.object({
    withdrawableUsd: z.number().describe('From completed intents.'),
    pendingUsd: z.number().describe('From open intents.'),
  }),
  async handle({ projectId }, { db }) {
    const { appFeesWithdrawable = 0n, appFeesPending = 0n } = (await findProject(db, projectId)) ?? {}
    return { withdrawableUsd: usdToNumber(appFeesWithdrawable), pendingUsd: usdToNumber(appFeesPending) }
  },
})

const withdrawOperation = operation({
  id: 'createWithdrawal',
  method: 'post',
  path: '/app-fees/withdrawals',
  summary: "Pay all withdrawable app fees to the project's payout address",
  description: 'One withdrawal runs at a time. If it fails, the balance is restored.',
  scope: 'write',
  status: 202,
  body: z.object({ targetChainId: chainId, targetToken: token }),
  reply: z.object({ requestNonce: digits }),
  handle: async ({ projectId, body }, services) => ({
    requestNonce: await withdrawAppFees(services, projectId, { chainId: body.targetChainId, token: body.targetToken }),
  }),
})

function targetsOperation(style: ChainStyle): Operation {
  return operation({
    id: 'listWithdrawalTargets',
    method: 'get',
    path: '/app-fees/withdrawal-targets',
    summary: 'List the tokens that app fees can be paid in',
    scope: 'read',
    reply: z.object({ targets: z.array(z.object({ chainId: style.schema, tokens: z.array(tokenReply) })) }),
    handle: async (_input, { chains }) => ({
      targets: [...chains.values()]
        .map((chain) => ({ chainId: style.show(chain.id), tokens: payoutTokens(chain).map(showToken) }))
        .filter(({ tokens }) => tokens.length > 0),
    }),
  })
}

function historyOperations(style: ChainStyle): Operation[] {
  const reply = z.object({
    requestNonce: digits,
    status: z.enum(withdrawalStatuses),
    failureReason: z.string().optional(),
    grossUsd: z.number(),
    cutBps: z.int().describe('Belay takes no cut.'),
    payoutUsd: z.number(),
    targetChainId: style.schema,
    targetToken: addressText,
    targetAmount: digits,
    payoutAddress: addressText,
    txHash: hex.nullable(),
    createdAt: z.iso.datetime(),
  })
  const show = (withdrawal: Withdrawal): z.output<typeof reply> => {
    const usd = usdToNumber(usdFromMicros(withdrawal.valueMicros))
    return {
      requestNonce: withdrawal.id,
      status: withdrawal.status,
      failureReason: withdrawal.failureReason ?? undefined,
      grossUsd: usd,
      cutBps: 0,
      payoutUsd: usd,
      targetChainId: style.show(withdrawal.chainId),
      targetToken: withdrawal.token,
      targetAmount: withdrawal.amount.toString(),
      payoutAddress: withdrawal.payoutAddress,
      txHash: withdrawal.txHash,
      createdAt: new Date(withdrawal.createdAt).toISOString(),
    }
  }
  return [
    operation({
      id: 'listWithdrawals',
      method: 'get',
      path: '/app-fees/withdrawals',
      summary: `List the project's ${mostListed} newest withdrawals`,
      scope: 'read',
      reply: z.object({ withdrawals: z.array(reply) }),
      handle: async ({ projectId }, { db }) => ({
        withdrawals: (await listWithdrawals(db, mostListed, projectId)).map(show),
      }),
    }),
    operation({
      id: 'getWithdrawal',
      method: 'get',
      path: '/app-fees/withdrawals/{nonce}',
      summary: 'Read one withdrawal',
      scope: 'read',
      params: z.object({ nonce: decimalId }),
      reply,
      async handle({ projectId, params: { nonce } }, { db }) {
        const withdrawal = await findWithdrawal(db, projectId, nonce)
        if (withdrawal) return show(withdrawal)
        throw new BelayError('not-found', `No withdrawal has the nonce ${nonce}.`, { field: 'nonce' })
      },
    }),
  ]
}

export function appFeeOperations(style: ChainStyle): Operation[] {
  return [balancesOperation, targetsOperation(style), withdrawOperation, ...historyOperations(style)]
}
