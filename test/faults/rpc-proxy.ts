import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { Pool } from 'undici'
import { until } from '../support/until.ts'

export type RpcCall = { method: string; params: unknown[] }

/** A JSON-RPC reply, a bare HTTP status, a connection that is cut, or one that is never answered. */
export type Answer =
  | { result: unknown }
  | { error: { code: number; message: string } }
  | { status: number; body?: string }
  | 'reset'
  | 'hang'

/** `forward` passes the call, or another, to the node. Returning undefined leaves the call to the next fault. */
export type Fault = (
  call: RpcCall,
  forward: (other?: RpcCall) => Promise<Answer & { result?: unknown }>,
) => Answer | undefined | Promise<Answer | undefined>

/** Stands between a server and one local node. `path` is where a provider would put its key. */
export async function startRpcProxy(nodeUrl: string, { path = '' } = {}) {
  const node = new Pool(new URL(nodeUrl).origin)
  const faults = new Set<Fault>()
  const counts = new Map<string, number>()
  let polls = 0
  let held: Promise<unknown> | undefined
  const underWay = new Set<Promise<Answer>>()

  async function forward(call: RpcCall) {
    while (held) await held
    const answer = ask(call).finally(() => underWay.delete(answer))
    underWay.add(answer)
    return answer
  }

  async function ask(call: RpcCall) {
    const body = JSON.stringify({ ...call, jsonrpc: '2.0', id: 1 })
    const reply = await node.request({
      method: 'POST',
      path: '/',
      headers: { 'content-type': 'application/json' },
      body,
    })
    return (await reply.body.json()) as Answer
  }

  async function answerTo(call: RpcCall) {
    counts.set(call.method, (counts.get(call.method) ?? 0) + 1)
    if (call.method === 'eth_getBlockByNumber' && call.params[0] === 'latest') polls++
    for (const fault of [...faults]) {
      const answer = await fault(call, (other = call) => forward(other))
      if (answer) return answer
    }
    return forward(call)
  }

  async function serve(request: IncomingMessage, response: ServerResponse) {
    const { id, method, params = [] } = JSON.parse(await text(request))
    const answer = await answerTo({ method, params })
    if (answer === 'hang') return
    if (answer === 'reset') response.destroy()
    else if ('status' in answer) response.writeHead(answer.status).end(answer.body)
    else response.setHeader('content-type', 'application/json').end(JSON.stringify({ ...answer, jsonrpc: '2.0', id }))
  }

  const server = createServer((request, response) => void serve(request, response).catch(() => response.destroy()))
  server.keepAliveTimeout = 65_000
  await once(server.listen(0, '127.0.0.1'), 'listening')

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`,
    /** Calls received, of one method or of all, including those that a fault answered. */
    count: (method?: string) =>
      method ? (counts.get(method) ?? 0) : [...counts.values()].reduce((total, count) => total + count, 0),
    /** Lets the server poll the head a few more times, before a test asserts that it has not done something. */
    async polled(times: number) {
      const target = polls + times
      await until(() => polls >= target, 'the server to poll')
    },
    /** Adds a fault after those already there, and returns the function that removes it. */
    inject(fault: Fault) {
      faults.add(fault)
      return () => void faults.delete(fault)
    },
    /** Keeps the server's calls from the node during `change`, so that they see it whole or not at all. */
    async atomically(change: () => Promise<unknown>) {
      const done = Promise.allSettled(underWay)
        .then(change)
        .finally(() => {
          held = undefined
        })
      held = done.catch(() => undefined)
      await done
    },
    /** Removes every fault. */
    heal: () => faults.clear(),
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve))
      server.closeAllConnections()
      await Promise.all([closed, node.destroy()])
    },
  }
}

export type RpcProxy = Awaited<ReturnType<typeof startRpcProxy>>

/** Applies an answer or a fault to the next `times` calls of one method. */
export function on(method: string, effect: Answer | Fault, times = Number.POSITIVE_INFINITY): Fault {
  let left = times
  return (call, forward) => {
    if (call.method !== method || left-- <= 0) return undefined
    return typeof effect === 'function' ? effect(call, forward) : effect
  }
}

/** The node acts on the call, and the caller hears something else. */
export function forwardThen(answer: Answer): Fault {
  return async (_call, forward) => {
    await forward()
    return answer
  }
}

export function rpcError(message: string, code = -32000): Answer {
  return { error: { code, message } }
}

export const outage: Fault = () => ({ status: 503 })

/** Refuses `eth_getLogs` over more than `blocks` blocks. */
export function logRangeLimit(blocks: number, refusal: Answer): Fault {
  return on('eth_getLogs', ({ params }) => {
    const { fromBlock, toBlock } = params[0] as { fromBlock: string; toBlock: string }
    return Number(toBlock) - Number(fromBlock) + 1 > blocks ? refusal : undefined
  })
}

/** A node that is `blocks` behind: it knows no later block or receipt, and refuses log ranges that reach past its head. */
export function lagging(blocks: number): Fault {
  return async ({ method, params }, forward) => {
    const head = Math.max(0, Number((await forward({ method: 'eth_blockNumber', params: [] })).result) - blocks)
    const tag = `0x${head.toString(16)}`
    if (method === 'eth_blockNumber') return { result: tag }
    if (params.includes('latest')) return forward({ method, params: params.map((p) => (p === 'latest' ? tag : p)) })
    if (method === 'eth_getBlockByNumber' && Number(params[0]) > head) return { result: null }
    if (method === 'eth_getLogs' && Number((params[0] as { toBlock: string }).toBlock) > head)
      return rpcError('block range extends beyond current head block')
    if (method !== 'eth_getTransactionReceipt') return undefined
    const receipt = (await forward()).result as { blockNumber: string } | null
    return { result: receipt && Number(receipt.blockNumber) <= head ? receipt : null }
  }
}
