import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { setTimeout as delay } from 'node:timers/promises'
import { Pool } from 'undici'

export type ProviderLimits = {
  /** Added to each round trip, half on the way there and half on the way back. */
  delayMs: number
  /** The most calls served in any one second. Each call of a batch counts. */
  callsPerSecond: number
}

export type Provider = {
  url: string
  /** Changes apply to the next request. */
  limits: ProviderLimits
  /** Calls received, of one method or of all, including those that were refused. */
  count(method?: string): number
  countByMethod(): Record<string, number>
  /** Calls that were answered with 429. */
  refused(): number
  stop(): Promise<void>
}

type Reply = { status: number; body: string; headers?: Record<string, string> }
type Call = { id?: unknown; method?: unknown } | null

const json = { 'content-type': 'application/json' }

function failure(status: number, id: unknown, code: number, message: string): Reply {
  return { status, body: JSON.stringify({ jsonrpc: '2.0', id: id ?? null, error: { code, message } }) }
}

function parseCalls(body: string): Call[] | undefined {
  try {
    return [JSON.parse(body)].flat()
  } catch {
    return undefined
  }
}

/** Stands in for a hosted RPC provider in front of a local node: HTTP only, far away and rate-limited. */
export async function startProvider(
  nodeUrl: string,
  { port = 0, ...given }: Partial<ProviderLimits> & { port?: number } = {},
): Promise<Provider> {
  const limits = { delayMs: given.delayMs ?? 0, callsPerSecond: given.callsPerSecond ?? Number.POSITIVE_INFINITY }
  const node = new Pool(new URL(nodeUrl).origin)
  const counts = new Map<string, number>()
  let servedAt: number[] = []
  let refused = 0

  function admit(calls: Call[]): boolean {
    const now = performance.now()
    for (const method of calls.map((call) => String(call?.method))) counts.set(method, (counts.get(method) ?? 0) + 1)
    servedAt = servedAt.filter((time) => now - time < 1000)
    const fits = servedAt.length + calls.length <= limits.callsPerSecond
    if (fits) servedAt = servedAt.concat(calls.map(() => now))
    else refused += calls.length
    return fits
  }

  async function replyTo(body: string): Promise<Reply> {
    const calls = parseCalls(body)
    if (!calls) return failure(400, null, -32700, 'The request is not JSON')
    if (!admit(calls)) {
      const message = `Too many requests: the limit is ${limits.callsPerSecond} calls a second`
      return { ...failure(429, calls[0]?.id, 429, message), headers: { 'retry-after': '1' } }
    }
    const reply = await node.request({ method: 'POST', path: '/', headers: json, body })
    return { status: reply.statusCode, body: await reply.body.text() }
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const oneWayMs = limits.delayMs / 2
    const asked = await text(request)
    if (oneWayMs) await delay(oneWayMs)
    const reply = await replyTo(asked).catch(() => failure(502, null, -32603, 'The node did not answer'))
    if (oneWayMs) await delay(oneWayMs)
    response.writeHead(reply.status, { ...json, ...reply.headers }).end(reply.body)
  }

  const server = createServer((request, response) => void serve(request, response).catch(() => response.destroy()))
  // Longer than a client keeps an idle connection, so that no call is sent on one that is being closed.
  server.keepAliveTimeout = 65_000
  await once(server.listen(port, '127.0.0.1'), 'listening')

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    limits,
    count: (method) => (method ? (counts.get(method) ?? 0) : [...counts.values()].reduce((a, b) => a + b, 0)),
    countByMethod: () => Object.fromEntries(counts),
    refused: () => refused,
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve))
      server.closeAllConnections()
      await Promise.all([closed, node.destroy()])
    },
  }
}
