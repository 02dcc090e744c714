import { setTimeout as sleep } from 'node:timers/promises'
import type { PublicRpcSchema } from 'viem'
import type { Logger } from '../../runtime/log.ts'
import { Endpoint } from './endpoint.ts'
import { chainUnavailable, RpcError } from './errors.ts'

type Method = PublicRpcSchema[number]['Method']
type Entry<Name extends Method> = Extract<PublicRpcSchema[number], { Method: Name }>

type Upstream = {
  index: number
  endpoint: Endpoint
  failures: number
  restUntil: number
  chainId?: number
  /** The newest block that it last showed. */
  height: number
}

const leastAttempts = 3
const failuresUntilDown = 5
const longestRestMs = 30_000
const longestProbeGapMs = 1000

/** Asked for logs past its head, a node may answer with those it has, and the rest would never be read. */
async function requireHeight(upstream: Upstream, params: unknown): Promise<void> {
  const wanted = Number((params as [{ toBlock?: string }])[0].toBlock)
  if (wanted > upstream.height) upstream.height = Number(await upstream.endpoint.call('eth_blockNumber', []))
  if (wanted > upstream.height) throw new RpcError('transient', `The node is behind block ${wanted}`)
}

/** A chain's RPC URLs as one node. A verdict on the call is thrown as it is; any other fault moves on to the next URL. */
export class Rpc {
  private readonly chainId: number
  private readonly upstreams: Upstream[]
  private readonly log: Logger
  private probeAfter = 0
  private closed: Promise<unknown> | undefined

  constructor(chain: { id: number; rpcUrls: string[]; rpcTimeoutMs: number }, log: Logger) {
    this.chainId = chain.id
    this.log = log
    this.upstreams = chain.rpcUrls.map((url, index) => ({
      index,
      endpoint: new Endpoint(url, chain.rpcTimeoutMs),
      failures: 0,
      restUntil: 0,
      height: 0,
    }))
  }

  /** Every URL keeps failing. Calls then fail at once, but for one probe a second. */
  get isDown(): boolean {
    return this.upstreams.every((upstream) => upstream.failures >= failuresUntilDown)
  }

  async request<Name extends Method>(
    method: Name,
    params?: Entry<Name>['Parameters'],
  ): Promise<Entry<Name>['ReturnType']> {
    return (await this.send(method, params)) as Entry<Name>['ReturnType']
  }

  /** For methods and parameters that viem has no types for. */
  async send(method: string, params: unknown = []): Promise<unknown> {
    const isProbe = this.isDown
    if (isProbe && Date.now() < this.probeAfter) throw chainUnavailable(this.chainId)
    if (isProbe) this.probeAfter = Date.now() + longestProbeGapMs
    const order = this.byPreference()
    const attempts = isProbe ? order.length : Math.max(leastAttempts, order.length)
    let lastError: unknown
    for (let attempt = 0; attempt < attempts && !this.closed; attempt++) {
      if (attempt >= order.length) await sleep(10 * 2 ** attempt * (1 + Math.random()))
      try {
        return await this.ask(order[attempt % order.length] as Upstream, method, params)
      } catch (error) {
        const isLastUrl = attempt + 1 >= order.length
        if (error instanceof RpcError && error.fault === 'rejected' && (error.isVerdict || isLastUrl)) throw error
        lastError = error
      }
    }
    throw chainUnavailable(this.chainId, lastError)
  }

  /** Throws if a URL serves another chain. One that does not answer now is checked before its first use. */
  async verifyChainId(): Promise<void> {
    await Promise.all(
      this.upstreams.map(async (upstream) => {
        const found = await this.chainIdOf(upstream).catch((error: unknown) => this.noteFailure(upstream, error))
        if (found !== undefined && found !== this.chainId)
          throw new Error(`rpcUrls[${upstream.index}] of chain ${this.chainId} serves chain ${found}.`)
      }),
    )
  }

  /** Calls in flight fail at once, and so do later ones. */
  async close(): Promise<void> {
    this.closed ??= Promise.all(this.upstreams.map((upstream) => upstream.endpoint.close()))
    await this.closed
  }

  private byPreference(): Upstream[] {
    const now = Date.now()
    const restLeft = (upstream: Upstream): number => Math.max(0, upstream.restUntil - now)
    return this.upstreams.toSorted((a, b) => restLeft(a) - restLeft(b))
  }

  private async chainIdOf(upstream: Upstream): Promise<number> {
    if (upstream.chainId !== this.chainId)
      upstream.chainId = Number(
        await upstream.endpoint.call('eth_chainId', []).catch((error: Error) => {
          throw new RpcError('transient', error.message)
        }),
      )
    return upstream.chainId
  }

  private async ask(upstream: Upstream, method: string, params: unknown): Promise<unknown> {
    try {
      const chainId = await this.chainIdOf(upstream)
      if (chainId !== this.chainId) throw new RpcError('transient', `The URL serves chain ${chainId}`)
      if (method === 'eth_getLogs') await requireHeight(upstream, params)
      const result = await upstream.endpoint.call(method, params)
      if (method === 'eth_getBlockByNumber' && (params as unknown[])[0] === 'latest')
        upstream.height = Number((result as { number?: string } | null)?.number ?? 0)
      upstream.failures = 0
      return result
    } catch (error) {
      if (error instanceof RpcError && error.fault === 'rejected') upstream.failures = 0
      // Providers refuse a wide log range in any words and under any status, and that is no outage.
      else if (method !== 'eth_getLogs') this.noteFailure(upstream, error)
      throw error
    }
  }

  private noteFailure(upstream: Upstream, err: unknown): undefined {
    upstream.failures += 1
    upstream.restUntil = Date.now() + Math.min(longestRestMs, 500 * 2 ** upstream.failures)
    if (upstream.failures === failuresUntilDown)
      this.log.warn({ err, chainId: this.chainId, rpcUrlIndex: upstream.index }, 'An RPC URL keeps failing')
  }
}
