import { LRUCache } from 'lru-cache'
import type { Address, Hex } from 'viem'
import { z } from 'zod'
import { BelayError, type ErrorCode } from '../../domain/errors.ts'
import type { AcrossConfig } from './config.ts'
import {
  type AcrossFees,
  type AcrossLimits,
  type AcrossSwap,
  errorReply,
  feesReply,
  limitsReply,
  statusReply,
  swapReply,
} from './replies.ts'

export type AcrossLane = {
  originChainId: number
  destinationChainId: number
  inputToken: Address
  outputToken: Address
  allowUnmatchedDecimals?: true
}
export type FeesQuery = AcrossLane & { amount: bigint; recipient?: Address; message?: Hex }
export type SwapQuery = AcrossLane & {
  tradeType: 'exactInput' | 'minOutput'
  amount: bigint
  depositor: Address
  recipient: Address
}

export type AcrossApi = {
  swap(query: SwapQuery): Promise<AcrossSwap>
  /** With a message, Across simulates the fill and refuses one that would revert. */
  suggestedFees(query: FeesQuery): Promise<AcrossFees>
  limits(lane: AcrossLane): Promise<AcrossLimits>
  /** The transaction that Across says refunded a deposit. It is a hint, to be checked on chain. */
  refundOf(originChainId: number, depositId: bigint): Promise<Hex | undefined>
}

/** Across's own words are not passed on, as they may quote its nodes. */
const refusals = new Map<string, [ErrorCode, string, string?]>([
  ['AMOUNT_TOO_LOW', ['no-route', 'The amount is below what Across carries.', 'tokenRequests']],
  ['AMOUNT_TOO_HIGH', ['insufficient-liquidity', 'The amount is above what Across carries now.', 'tokenRequests']],
  ['ROUTE_NOT_ENABLED', ['no-route', 'Across does not carry this token between these chains.']],
  ['SIMULATION_ERROR', ['simulation-failed', 'Across found that the fill would fail.', 'destinationExecutions']],
])

/** In hex digits. Servers refuse long URLs, so a longer message goes in the body. */
const longestMessageInUrl = 2000

type Answer = { status: number; body: unknown }

/** Anything but a refusal that Across documents is thrown as a plain error: the layer is then down. */
function parse<Reply>(path: string, schema: z.ZodType<Reply>, { status, body }: Answer): Reply {
  const code = errorReply.safeParse(body).data?.code
  const refusal = status === 400 && code ? refusals.get(code) : undefined
  if (refusal) throw new BelayError(refusal[0], refusal[1], { field: refusal[2] })
  if (status === 401 || status === 403)
    throw new Error(`Across answered ${path} with status ${status}. Check bridges.across.apiKey and integratorId.`)
  if (status !== 200)
    throw new Error(`Across answered ${path} with status ${status} ${code?.slice(0, 40) ?? ''}`.trim())
  const reply = schema.safeParse(body)
  if (!reply.success) throw new Error(`Across's answer to ${path} is malformed: ${z.prettifyError(reply.error)}`)
  return reply.data
}

/** Like requests share one answer, while it is on its way and for `cacheMs` from when it was asked for. */
export function createAcrossApi(config: Omit<AcrossConfig, 'fillWindowSeconds'>): AcrossApi {
  const answers = new LRUCache<string, Promise<Answer>>({
    maxSize: 4_000_000,
    sizeCalculation: (_answer, key) => key.length + 2000,
    ttl: 1,
  })

  async function request(url: string, body: string | undefined): Promise<Answer> {
    const headers = {
      accept: 'application/json',
      ...(body && { 'content-type': 'application/json' }),
      ...(config.apiKey && { authorization: `Bearer ${config.apiKey}` }),
    }
    const signal = AbortSignal.timeout(config.timeoutMs)
    const response = await fetch(url, { method: body ? 'POST' : 'GET', headers, body, redirect: 'error', signal })
    return { status: response.status, body: await response.json().catch(() => undefined) }
  }

  /** Failures are kept as long as answers are, so that an API in trouble is not asked any faster. */
  function ask(
    path: string,
    query: object,
    { ttl = config.cacheMs, body }: { ttl?: number; body?: string } = {},
  ): Promise<Answer> {
    const url = new URL(config.apiUrl)
    url.pathname = `${url.pathname.replace(/\/+$/, '')}${path}`
    for (const [name, value] of Object.entries({ ...query, integratorId: config.integratorId }))
      if (value !== undefined) url.searchParams.set(name, `${value}`)
    const key = `${url.href} ${body}`
    const known = answers.get(key)
    if (known) return known
    const answer = request(url.href, body)
    if (ttl > 0) answers.set(key, answer, { ttl })
    return answer
  }

  return {
    async swap(query) {
      // Left to itself, Across may choose CCTP or an OFT. The depositor's balance is not what will be sent.
      const options = { routingPreference: 'across', skipChecks: true, skipOriginTxEstimation: true }
      return parse('/swap/approval', swapReply, await ask('/swap/approval', { ...query, ...options }))
    },
    async suggestedFees({ message, ...rest }) {
      const body = message && message.length > longestMessageInUrl ? JSON.stringify({ message }) : undefined
      // The limits are checked by the caller, against the amount that it ends up sending.
      const query = { ...rest, message: body ? undefined : message, skipAmountLimit: true }
      return parse('/suggested-fees', feesReply, await ask('/suggested-fees', query, { body }))
    },
    limits: async (lane) => parse('/limits', limitsReply, await ask('/limits', lane)),
    async refundOf(originChainId, depositId) {
      const answer = await ask('/deposit/status', { originChainId, depositId }, { ttl: config.refundPollMs })
      if (answer.status === 404) return undefined
      const reply = parse('/deposit/status', statusReply, answer)
      return reply.depositRefundTxnRef ?? reply.depositRefundTxHash ?? undefined
    },
  }
}
