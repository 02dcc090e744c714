import { z } from 'zod'
import { layerNames } from '../../deposits/events.ts'
import { type Refunded, recoverDeposit, refundDeposit } from '../../deposits/refund.ts'
import { requireAccount } from '../../deposits/register.ts'
import { requireDeposit, retryDeposit } from '../../deposits/retry.ts'
import { toCaip2 } from '../../domain/chain-id.ts'
import { depositStatuses, isStuck } from '../../domain/deposit.ts'
import { hasCode } from '../../domain/errors.ts'
import { settlementLayers } from '../../domain/order.ts'
import { limits } from '../../domain/request.ts'
import { depositStats, eachDeposit, listDeposits } from '../../store/deposits/search.ts'
import {
  address,
  bytes,
  chainId,
  decimalId,
  fromText,
  oneOf,
  optional,
  queryFlag,
  wholeNumber,
  word,
} from '../intent-api/fields.ts'
import { operation, sample } from './operation.ts'
import { depositItem, depositView, quoteItem, quoteView, usdText } from './views.ts'

const idParams = z.object({ id: decimalId })
const periodDays = { '24h': 1, '7d': 7, '30d': 30 } as const
const periods = ['24h', '7d', '30d'] as const
const refundReply = z.object({ message: z.string(), transactionHash: z.string(), amount: z.string() })

const layer = fromText(`one of ${Object.values(layerNames).join(', ')}`, (text) =>
  settlementLayers.find((name) => name === text.toUpperCase() || layerNames[name] === text.toLowerCase()),
)

function showRefund({ txHash, amount }: Refunded): z.output<typeof refundReply> {
  return { message: 'The deposit was refunded.', transactionHash: txHash, amount: `${amount}` }
}

/** Fixed paths come before `/deposits/{id}`. */
export const depositOperations = [
  operation({
    id: 'listDeposits',
    method: 'get',
    path: '/deposits',
    summary: 'List deposits, newest first',
    scope: 'read',
    query: z.object({
      account: optional(address),
      recipient: optional(address),
      address: optional(address).describe('Matches the deposit address or the recipient.'),
      status: optional(oneOf(depositStatuses)),
      chain: optional(chainId),
      txHash: optional(word),
      includeSpam: optional(queryFlag),
      limit: optional(wholeNumber(1, 100)),
      cursor: optional(wholeNumber(0)),
    }),
    reply: z.object({ deposits: z.array(depositItem), nextCursor: z.string().nullable() }),
    async handle({ projectId, query }, { db, chains }) {
      const { status, address: party, chain, limit = 20, cursor, ...exact } = query
      const filter = { ...exact, projectId, party, chainId: chain, statuses: status && [status] }
      const { deposits, nextCursor } = await listDeposits(db, filter, { limit, cursor })
      return { deposits: deposits.map((it) => depositView(chains, it)), nextCursor: nextCursor?.toString() ?? null }
    },
  }),

  operation({
    id: 'getDepositStats',
    method: 'get',
    path: '/deposits/stats',
    summary: 'Count the deposits completed in a period',
    scope: 'read',
    query: z.object({ period: optional(oneOf(periods)) }),
    reply: z.object({ period: z.enum(periods), totalDeposits: z.int(), uniqueUsers: z.int(), volumeUsd: z.string() }),
    async handle({ projectId, query: { period = '24h' } }, { db }) {
      const stats = await depositStats(db, projectId, Date.now() - periodDays[period] * 86_400_000)
      return { period, totalDeposits: stats.deposits, uniqueUsers: stats.recipients, volumeUsd: usdText(stats.volume) }
    },
  }),

  operation({
    id: 'getDeposit',
    method: 'get',
    path: '/deposits/{id}',
    summary: 'Read a deposit',
    scope: 'read',
    params: idParams,
    errors: [404],
    reply: depositItem,
    handle: async ({ projectId, params }, { db, chains }) =>
      depositView(chains, await requireDeposit(db, projectId, params.id)),
  }),

  operation({
    id: 'listDepositQuotes',
    method: 'get',
    path: '/deposits/{id}/quotes',
    summary: 'List the routes that were quoted for a deposit',
    scope: 'read',
    params: idParams,
    errors: [404],
    reply: z.object({ count: z.int(), items: z.array(quoteItem) }),
    async handle({ projectId, params }, { db }) {
      const { quotes } = (await requireDeposit(db, projectId, params.id)).detail
      return { count: quotes.length, items: quotes.map(quoteView) }
    },
  }),

  operation({
    id: 'retryDeposit',
    method: 'post',
    path: '/deposits/{id}/retry',
    summary: 'Try a failed or rejected deposit again',
    scope: 'write',
    params: idParams,
    body: z.object({ settlementLayer: optional(layer) }),
    example: { settlementLayer: 'inventory' },
    errors: [404, 409],
    reply: z.object({ message: z.string(), status: z.enum(depositStatuses) }),
    async handle({ projectId, params, body }, { db }) {
      const { status } = await retryDeposit(db, await requireDeposit(db, projectId, params.id), body.settlementLayer)
      return { message: 'The deposit will be tried again.', status }
    },
  }),

  operation({
    id: 'retryAccountDeposits',
    method: 'post',
    path: '/deposits/retry',
    summary: 'Try every failed deposit of an account again',
    scope: 'write',
    body: z.object({ address }),
    example: { address: sample.account },
    errors: [404],
    reply: z.object({ deposits: z.array(z.object({ txHash: z.string(), chain: z.string() })) }),
    async handle({ projectId, body }, deps) {
      const { address: account } = await requireAccount(deps, projectId, body.address, 'address')
      const deposits: { txHash: string; chain: string }[] = []
      for await (const deposit of eachDeposit(deps.db, { account, statuses: ['failed'] })) {
        try {
          if (!isStuck(deposit)) continue
          await retryDeposit(deps.db, deposit)
          deposits.push({ txHash: deposit.txHash, chain: toCaip2(deposit.chainId) })
        } catch (error) {
          // It has moved on by itself.
          if (!hasCode(error, 'conflict')) throw error
        }
      }
      return { deposits }
    },
  }),

  operation({
    id: 'refundDeposit',
    method: 'post',
    path: '/deposits/{id}/refund',
    summary: 'Pay a failed or rejected deposit out on its own chain',
    scope: 'write',
    params: idParams,
    body: z.object({ recipient: address }),
    example: { recipient: sample.user },
    errors: [404, 409, 422, 500],
    reply: refundReply,
    handle: async ({ projectId, params, body }, deps) =>
      showRefund(await refundDeposit(deps, await requireDeposit(deps.db, projectId, params.id), body.recipient)),
  }),

  operation({
    id: 'recoverDeposit',
    method: 'post',
    path: '/deposits/recover',
    summary: "Refund a deposit on its recipient's signature",
    scope: 'read',
    body: z.object({ depositId: decimalId, destination: address, signature: bytes(limits.signatureBytes) }),
    example: { depositId: '4821730596412087', destination: sample.user, signature: sample.signature },
    errors: [404, 409, 422, 500],
    reply: refundReply,
    async handle({ projectId, body }, deps) {
      const deposit = await requireDeposit(deps.db, projectId, body.depositId)
      return showRefund(await recoverDeposit(deps, deposit, body.destination, body.signature))
    },
  }),
]
