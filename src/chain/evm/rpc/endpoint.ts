import { Pool } from 'undici'
import { isHex } from 'viem'
import { faultOfReply, RpcError } from './errors.ts'

type Reply = { result?: unknown; error?: { code?: unknown; message?: unknown; data?: unknown } }

const neverSent = ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EHOSTUNREACH', 'UND_ERR_CONNECT_TIMEOUT']

function parseReply(text: string): Reply | undefined {
  try {
    const reply: unknown = JSON.parse(text)
    return typeof reply === 'object' && reply !== null ? reply : undefined
  } catch {
    return undefined
  }
}

/** Seconds, or a date. */
function parseRetryAfter(header: string | string[] | undefined): number | undefined {
  if (typeof header !== 'string') return undefined
  const ms = Number.isNaN(Number(header)) ? Date.parse(header) - Date.now() : Number(header) * 1000
  return ms > 0 ? ms : undefined
}

/** One JSON-RPC URL. Providers put keys in URLs, so no error from here holds any part of it. */
export class Endpoint {
  private readonly pool: Pool
  private readonly path: string
  private readonly headers: Record<string, string> = { 'content-type': 'application/json' }
  private readonly secrets: string[]
  private readonly timeoutMs: number

  constructor(text: string, timeoutMs: number) {
    const url = new URL(text)
    this.timeoutMs = timeoutMs
    this.pool = new Pool(url.origin, { connections: 64, connectTimeout: timeoutMs })
    this.path = url.pathname + url.search
    const login = [url.username, url.password].map(decodeURIComponent)
    if (login.some(Boolean)) this.headers.authorization = `Basic ${Buffer.from(login.join(':')).toString('base64')}`
    const written = `${url.host}${url.pathname}${url.search}`.split(/[/?&=.:]/)
    const parts = [text, url.host, url.hostname, ...url.searchParams.values(), ...login, ...written]
    this.secrets = parts.filter((part) => part.length >= 4).sort((a, b) => b.length - a.length)
  }

  async call(method: string, params: unknown): Promise<unknown> {
    const { status, text, retryAfterMs } = await this.post(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }))
    const reply = parseReply(text)
    if (reply?.error) {
      const { data } = reply.error
      const code = typeof reply.error.code === 'number' ? reply.error.code : undefined
      const said = String(reply.error.message ?? reply.error)
      const details = { code, text: said, data: isHex(data) ? data : undefined, status, retryAfterMs, method }
      throw new RpcError(faultOfReply(code, said, status), this.scrub(said), details)
    }
    if (status === 200 && reply?.result !== undefined) return reply.result
    const fault = status >= 400 && status < 500 ? 'transient' : 'unknown'
    throw new RpcError(fault, `HTTP ${status} without a result`, { status, retryAfterMs })
  }

  close(): Promise<void> {
    return this.pool.destroy()
  }

  private async post(body: string): Promise<{ status: number; text: string; retryAfterMs?: number }> {
    const deadline = new AbortController()
    const timer = setTimeout(() => deadline.abort(), this.timeoutMs)
    try {
      const { path, headers } = this
      const response = await this.pool.request({ method: 'POST', path, headers, body, signal: deadline.signal })
      const retryAfterMs = parseRetryAfter(response.headers['retry-after'])
      return { status: response.statusCode, text: await response.body.text(), retryAfterMs }
    } catch (error) {
      const code = deadline.signal.aborted ? 'timeout' : String((error as { code?: unknown }).code)
      throw new RpcError(neverSent.includes(code) ? 'transient' : 'unknown', `No answer (${code})`)
    } finally {
      clearTimeout(timer)
    }
  }

  private scrub(message: string): string {
    return this.secrets.reduce((text, secret) => text.replaceAll(secret, '…'), message).slice(0, 500)
  }
}
