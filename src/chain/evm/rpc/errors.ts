import type { Hex } from 'viem'
import { asBelayError, BelayError, findCause } from '../../../domain/errors.ts'
import { type Refusal, refusalOf } from './refusals.ts'

export { type Refusal, refusalOf }

/** `rejected`: the node understood and said no. `transient`: it did not act. `unknown`: it may have acted. */
export type RpcFault = 'rejected' | 'transient' | 'unknown'

type Reply = { code?: number; data?: Hex; text?: string; status?: number; retryAfterMs?: number; method?: string }

export class RpcError extends Error {
  override readonly name = 'RpcError'
  readonly fault: RpcFault
  /** The JSON-RPC code and revert data, under the names that viem looks for. */
  readonly code: number | undefined
  readonly data: Hex | undefined
  readonly refusal: Refusal | undefined
  /** Whether it is about the call itself, so that every other node would say the same. */
  readonly isVerdict: boolean
  readonly status: number | undefined
  /** The provider wants fewer calls, and may have said for how long. */
  readonly isLimit: boolean
  readonly retryAfterMs: number | undefined
  /** What else its words say is missing. */
  readonly lacks: Lack | undefined

  /** `reply.text` is the node's own wording. It is read here and not kept, as it may quote the URL. */
  constructor(fault: RpcFault, message: string, reply: Reply = {}) {
    super(message)
    this.fault = fault
    this.code = reply.code
    this.data = reply.data
    this.refusal = refusalOf(reply.text ?? '')
    this.isVerdict = isVerdict(reply.code, reply.text ?? '')
    this.status = reply.status
    this.isLimit = !this.isVerdict && isLimit(reply)
    this.retryAfterMs = reply.retryAfterMs
    this.lacks = this.isVerdict || this.isLimit ? undefined : lackIn(reply)
  }
}

const rateWords = /rate.?limit|too many requests|(requests|calls|units) per|\d\/sec/i
const quotaWords = /request (limit|rate|count)|capacity limit|quota|throttl|throughput/i
/** A wide log query and a full pool are refused in like words, and under the same codes. */
const widthWords = /range|results|logs|response size|too (wide|large)|pool/i
const limitExceeded = -32005

function isLimit({ code, text = '', status, method }: Reply): boolean {
  if (rateWords.test(text)) return true
  const isByCode = status === 429 || code === 429 || (code === limitExceeded && method !== 'eth_getLogs')
  return (isByCode || quotaWords.test(text)) && !widthWords.test(text)
}

const lacks = {
  'old-state': /missing trie|historical state|state.*(pruned|not available|unavailable)|pruned/i,
  'log-address': /specify (an? )?address|address(es)? (filter )?(is |are )?(required|must be)/i,
  method:
    /(method|\b[a-z]+_[a-z]\w+).* (not (allowed|supported|available|enabled|whitelisted)|does not exist|disabled|unsupported)|unsupported (rpc )?method|method not found/i,
  permission: /not allowed|forbidden/i,
} as const

type Lack = keyof typeof lacks

function lackIn({ code, text = '', status = 200 }: Reply): Lack | undefined {
  if (code === -32601) return 'method'
  const said = (Object.keys(lacks) as Lack[]).find((lack) => lacks[lack].test(text.slice(0, 500)))
  if (said !== 'old-state' && code === -32701 && !/range/i.test(text)) return 'log-address'
  return said ?? ([401, 403, 405].includes(status) ? 'permission' : undefined)
}

const executionFailure = /revert|out of ?gas|invalid opcode|evm error/i
const busyOrBehind =
  /rate.?limit|too many requests|capacity|quota|time.?out|timed out|try again|unavailable|header not found|unknown block|missing trie|syncing|unauthori[sz]ed|api.?key/i
const busyCodes = [429, limitExceeded, -32603]

function isVerdict(code: number | undefined, message: string): boolean {
  return code === 3 || refusalOf(message) !== undefined || executionFailure.test(message)
}

/** The text is read first, because some nodes report "nonce too low" under the code for an internal error. */
export function faultOfReply(code: number | undefined, message: string, httpStatus = 200): RpcFault {
  if (isVerdict(code, message)) return 'rejected'
  if (httpStatus >= 500) return 'unknown'
  return httpStatus > 400 || busyOrBehind.test(message) || busyCodes.includes(code ?? 0) ? 'transient' : 'rejected'
}

export function chainUnavailable(chainId: number, cause?: unknown): BelayError {
  return new BelayError('chain-unavailable', `Chain ${chainId} cannot be reached. Try again shortly.`, {
    context: { chainId },
    cause,
  })
}

/** No URL of the chain serves this method, or this shape of it. Other calls work. */
export class MethodRefusedError extends RpcError {
  constructor(message: string, code?: number) {
    super('rejected', message, { code })
  }
}

export function isMethodRefused(error: unknown): boolean {
  return findCause(error, (cause) => cause instanceof MethodRefusedError) !== undefined
}

const providerLimit = 'provider-limit'

/** The call did not get a turn within the provider's limit. The chain is not down. */
export function providerLimited(chainId: number, waitMs: number): BelayError {
  const retryAfterSeconds = Math.max(1, Math.ceil(waitMs / 1000))
  const message = `The RPC provider of chain ${chainId} is at its rate limit. Try again in ${retryAfterSeconds} s.`
  return new BelayError('chain-unavailable', message, {
    context: { chainId, reason: providerLimit, retryAfterSeconds },
  })
}

export function isProviderLimited(error: unknown): boolean {
  return asBelayError(error)?.context.reason === providerLimit
}
