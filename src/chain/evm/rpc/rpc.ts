import { setTimeout as sleep } from 'node:timers/promises'
import type { PublicRpcSchema } from 'viem'
import type { ChainConfig } from '../../../config/chain.ts'
import type { Logger } from '../../../runtime/log.ts'
import { currentPriority, type Rank } from '../../../runtime/priority.ts'
import { patienceMs } from './budget.ts'
import { type RpcCall, rpcCall } from './call.ts'
import { Comparison } from './compare.ts'
import { chainUnavailable, MethodRefusedError, providerLimited, RpcError } from './errors.ts'
import { isEssential } from './refused-methods.ts'
import { Upstream } from './upstream.ts'

type Method = PublicRpcSchema[number]['Method']
type Entry<Name extends Method> = Extract<PublicRpcSchema[number], { Method: Name }>

type Settings = Pick<ChainConfig, 'id' | 'rpcUrls' | 'rpcTimeoutMs' | 'rpcCallsPerSecond' | 'blockTimeMs'>

export type CallOptions = {
  /** A reply of null or [] is put to a second URL, if the chain has one. */
  confirmEmpty?: boolean
}

const leastAttempts = 3
const longestProbeGapMs = 1000
const nearLimit = 0.8

function isEmpty(result: unknown): boolean {
  return result === null || (Array.isArray(result) && result.length === 0)
}

function isSpent({ endpoint }: Upstream): boolean {
  return endpoint.limit.isExhausted
}

/** Lower is asked first. */
function demerit(upstream: Upstream, shape: string): number {
  if (isSpent(upstream)) return Number.MAX_SAFE_INTEGER
  if (upstream.pauseLeftMs > 0) return 2 + upstream.pauseLeftMs
  return upstream.standing === 'good' ? Number(upstream.refused.errorFor(shape) !== undefined) : 2
}

/** Of the best URLs, the first with room, or else the one with the shortest wait. */
function choose(upstreams: readonly Upstream[], shape: string, rank: Rank): Upstream {
  return upstreams.reduce((best, next) =>
    (demerit(next, shape) - demerit(best, shape) ||
      next.endpoint.budget.waitMs(rank) - best.endpoint.budget.waitMs(rank)) < 0
      ? next
      : best,
  )
}

/** A chain's RPC URLs as one node. A verdict on the call is thrown as it is; any other fault moves on to the next URL. */
export class Rpc {
  readonly upstreams: readonly Upstream[]
  readonly comparison: Comparison
  private readonly chainId: number
  private probeAfter = 0
  private closed: Promise<unknown> | undefined

  constructor(chain: Settings, log: Logger) {
    const { id: chainId, rpcTimeoutMs: timeoutMs, rpcCallsPerSecond: limits } = chain
    this.chainId = chainId
    this.upstreams = chain.rpcUrls.map((url, index) => {
      const callsPerSecond = (Array.isArray(limits) ? limits[index] : limits) ?? Number.POSITIVE_INFINITY
      return new Upstream({
        chainId,
        index,
        url,
        timeoutMs,
        callsPerSecond,
        log: log.child({ chainId, rpcUrlIndex: index }),
      })
    })
    this.comparison = new Comparison(this.upstreams, chain.blockTimeMs)
  }

  /** Every URL keeps failing. Calls then fail at once, but for one probe a second. */
  get isDown(): boolean {
    return this.trusted.every((upstream) => upstream.isDown)
  }

  /** The configured or learnt limit of the URL in use. Infinity if there is none. */
  get callsPerSecond(): number {
    return this.inUse.endpoint.limit.perSecond
  }

  get isLimited(): boolean {
    return Number.isFinite(this.callsPerSecond)
  }

  get isNearLimit(): boolean {
    return this.inUse.endpoint.limit.used >= nearLimit
  }

  async request<Name extends Method>(
    method: Name,
    params?: Entry<Name>['Parameters'],
    options?: CallOptions,
  ): Promise<Entry<Name>['ReturnType']> {
    return (await this.send(method, params, options)) as Entry<Name>['ReturnType']
  }

  /** For methods and parameters that viem has no types for. `params` may be a function, called when the call's turn comes. */
  async send(method: string, params: unknown = [], options: CallOptions = {}): Promise<unknown> {
    const call = rpcCall(method, params, currentPriority())
    const { result, upstream } = await this.askAny(call, this.trusted)
    this.comparison.runIfDue()
    if (!options.confirmEmpty || !isEmpty(result)) return result
    const others = this.trusted.filter((other) => other !== upstream && demerit(other, call.shape) === 0)
    if (others.length === 0) return result
    // A spare that cannot answer must not stop what one URL alone would serve.
    return (await this.askAny(call, others, others.length).catch(() => ({ result }))).result
  }

  /** Throws if a URL serves another chain. One that does not answer now is checked before its first use. */
  async verifyChainId(): Promise<void> {
    const waiter = { priority: currentPriority(), since: performance.now() }
    await Promise.all(
      this.upstreams.map(async (upstream) => {
        const found = await upstream.readChainId(waiter).catch((error: unknown) => {
          if (error instanceof RpcError && !error.isLimit) upstream.noteFailure(error)
        })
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

  /**
   * One that is behind is a last resort, but one on another fork is never asked. A head that is too high makes blocks
   * final early, so one that is ahead is asked only while the rest are down.
   */
  private get trusted(): readonly Upstream[] {
    const unforked = this.upstreams.filter(({ standing }) => standing !== 'forked')
    const sound = unforked.filter(({ standing }) => standing !== 'ahead')
    return sound.every(({ isDown }) => isDown) ? unforked : sound
  }

  private get inUse(): Upstream {
    return choose(this.trusted, '', 'settlement')
  }

  private async askAny(
    call: RpcCall,
    upstreams: readonly Upstream[],
    mostAttempts = Math.max(leastAttempts, upstreams.length),
  ): Promise<{ result: unknown; upstream: Upstream }> {
    const { shape, priority } = call
    let willing = upstreams.filter(({ refused }) => isEssential(shape) || !refused.errorFor(shape))
    if (willing.length === 0) throw upstreams[0]?.refused.errorFor(shape)
    const isProbe = this.isDown
    if (isProbe && Date.now() < this.probeAfter) throw chainUnavailable(this.chainId)
    if (isProbe) this.probeAfter = Date.now() + longestProbeGapMs
    let untried = willing
    let limitedAt: number | undefined
    let lastError: unknown
    for (let attempt = 0; attempt < (isProbe ? upstreams.length : mostAttempts) && !this.closed; ) {
      // Waiting for a URL whose quota is spent is left for the last attempt.
      const isLast = attempt === mostAttempts - 1
      if (untried.length === 0 || (!isLast && untried.every(isSpent) && !willing.every(isSpent))) {
        await sleep(10 * 2 ** attempt * (1 + Math.random()))
        untried = willing
      }
      const upstream = choose(untried, shape, priority.rank)
      try {
        return { result: await upstream.ask(call), upstream }
      } catch (error) {
        if (!(error instanceof RpcError)) throw error
        lastError = error
        if (error.isLimit) {
          // Being limited uses up no attempt: the call waits for another turn.
          limitedAt ??= performance.now()
          if (performance.now() - limitedAt > patienceMs[priority.rank])
            throw providerLimited(this.chainId, upstream.endpoint.limit.pauseLeftMs)
          continue
        }
        attempt += 1
        untried = untried.filter((other) => other !== upstream)
        if (error instanceof MethodRefusedError) willing = willing.filter((other) => other !== upstream)
        if (willing.length === 0) throw error
        const isLastWord = attempt >= upstreams.length || untried.every(isSpent)
        if (error.fault === 'rejected' && !(error instanceof MethodRefusedError) && (error.isVerdict || isLastWord))
          throw error
      }
    }
    throw chainUnavailable(this.chainId, lastError instanceof MethodRefusedError ? undefined : lastError)
  }
}
