import { LRUCache } from 'lru-cache'
import type { Address, Hex } from 'viem'
import { z } from 'zod'
import type { AcrossConfig } from '../../config/bridges.ts'
import { lower } from '../../domain/address.ts'
import { BelayError, type ErrorCode } from '../../domain/errors.ts'

const digits = z.union([z.string().regex(/^\d{1,78}$/), z.int().min(0)]).transform((value) => BigInt(value))
const hex = (bytes: number): z.ZodType<Hex> =>
  z
    .string()
    .regex(new RegExp(`^0x[0-9a-fA-F]{${bytes * 2}}$`))
    .transform((text) => lower(text as Hex))

const limitsReply = z.object({ minDeposit: digits, maxDeposit: digits })
const feesReply = z.object({
  totalRelayFee: z.object({ total: digits }),
  relayerGasFee: z.object({ total: digits }),
  timestamp: digits.transform(Number).pipe(z.int().max(2 ** 32 - 1)),
  estimatedFillTimeSec: z.number().min(0),
  spokePoolAddress: hex(20),
  destinationSpokePoolAddress: hex(20).optional(),
  limits: limitsReply,
})
const statusReply = z.object({ depositRefundTxHash: hex(32).nullish(), depositRefundTxnRef: hex(32).nullish() })
const errorReply = z.object({ code: z.string() })

/** Amounts are in the input token. */
export type AcrossFees = z.output<typeof feesReply>
export type AcrossLimits = z.output<typeof limitsReply>

export type AcrossLane = {
  originChainId: number
  destinationChainId: number
  inputToken: Address
  outputToken: Address
  allowUnmatchedDecimals?: true
}
export type FeesQuery = AcrossLane & { amount: bigint; recipient?: Address; message?: Hex }

export type AcrossApi = {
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

type Answer = { status: number; body: unknown }

/** Anything but a refusal that Across documents is thrown as a plain error: the layer is then down. */
function parse<Reply>(path: string, schema: z.ZodType<Reply>, { status, body }: Answer): Reply {
  const code = errorReply.safeParse(body).data?.code
  const refusal = status === 400 && code ? refusals.get(code) : undefined
  if (refusal) throw new BelayError(refusal[0], refusal[1], { field: refusal[2] })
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
    sizeCalculation: (_answer, url) => url.length + 2000,
    ttl: 1,
  })

  async function request(url: string): Promise<Answer> {
    const headers = { accept: 'application/json', ...(config.apiKey && { authorization: `Bearer ${config.apiKey}` }) }
    const response = await fetch(url, { headers, redirect: 'error', signal: AbortSignal.timeout(config.timeoutMs) })
    return { status: response.status, body: await response.json().catch(() => undefined) }
  }

  /** Failures are kept as long as answers are, so that an API in trouble is not asked any faster. */
  function get(path: string, query: Record<string, unknown>, ttl = config.cacheMs): Promise<Answer> {
    const url = new URL(config.apiUrl)
    url.pathname = `${url.pathname.replace(/\/+$/, '')}${path}`
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`)
    const known = answers.get(url.href)
    if (known) return known
    const answer = request(url.href)
    if (ttl > 0) answers.set(url.href, answer, { ttl })
    return answer
  }

  return {
    // The limits are checked by the caller, against the amount that it ends up sending.
    suggestedFees: async (query) =>
      parse('/suggested-fees', feesReply, await get('/suggested-fees', { ...query, skipAmountLimit: true })),
    limits: async (lane) => parse('/limits', limitsReply, await get('/limits', lane)),
    async refundOf(originChainId, depositId) {
      const answer = await get('/deposit/status', { originChainId, depositId }, config.refundPollMs)
      if (answer.status === 404) return undefined
      const reply = parse('/deposit/status', statusReply, answer)
      return reply.depositRefundTxnRef ?? reply.depositRefundTxHash ?? undefined
    },
  }
}
