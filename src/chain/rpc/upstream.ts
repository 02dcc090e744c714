import { isHex } from 'viem'
import type { Logger } from '../../runtime/log.ts'
import type { Rank } from '../../runtime/priority.ts'
import { Budget, type Waiter } from './budget.ts'
import type { RpcCall } from './call.ts'
import { Endpoint } from './endpoint.ts'
import { providerLimited, RpcError } from './errors.ts'
import { ShownHeight } from './height.ts'
import { RateLimit } from './limit.ts'
import { isEssential, RefusedMethods, refusesShape } from './refused-methods.ts'

/** How a URL compares with the chain's others. */
export type Standing = 'good' | 'behind' | 'ahead' | 'forked'

type Settings = { chainId: number; index: number; url: string; timeoutMs: number; callsPerSecond: number; log: Logger }

const failuresUntilDown = 5
const longestRestMs = 30_000
const logLimitEveryMs = 60_000

/** One of a chain's URLs, with what is known of it. */
export class Upstream {
  readonly index: number
  readonly limit: RateLimit
  readonly budget: Budget
  readonly refused = new RefusedMethods()
  /** By method and outcome, with a space between. */
  readonly calls = new Map<string, number>()
  readonly shed = new Map<Rank, number>()
  standing: Standing = 'good'
  lagBlocks = 0
  readonly height = new ShownHeight()
  private readonly settings: Settings
  private readonly endpoint: Endpoint
  private chainId: number | undefined
  private failures = 0
  private restUntil = 0
  private loggedLimitAt = 0
  private readingHeight: Promise<unknown> | undefined

  constructor(settings: Settings) {
    this.settings = settings
    this.index = settings.index
    this.endpoint = new Endpoint(settings.url, settings.timeoutMs)
    this.limit = new RateLimit(settings.callsPerSecond)
    this.budget = new Budget(this.limit)
  }

  get isDown(): boolean {
    return this.failures >= failuresUntilDown
  }

  get restLeftMs(): number {
    return Math.max(0, this.restUntil - Date.now())
  }

  /** One attempt, in its turn. */
  async ask(call: RpcCall): Promise<unknown> {
    try {
      if (this.chainId !== this.settings.chainId && (await this.readChainId(call)) !== this.settings.chainId)
        throw new RpcError('transient', `The URL serves chain ${this.chainId}`)
      if (call.method === 'eth_getLogs') await this.requireHeight(call)
      const result = await this.send(call, call.method, call.params)
      this.failures = 0
      this.refused.noteServed(call.shape)
      return result
    } catch (error) {
      throw error instanceof RpcError && !error.isLimit ? await this.diagnose(call, error) : error
    }
  }

  async readChainId(waiter: Waiter): Promise<number> {
    this.chainId = Number(await this.check(waiter, 'eth_chainId'))
    return this.chainId
  }

  noteFailure(err: unknown): void {
    this.failures += 1
    this.restUntil = Date.now() + Math.min(longestRestMs, 500 * 2 ** this.failures)
    if (this.failures === failuresUntilDown) this.warn({ err }, 'An RPC URL keeps failing')
  }

  warn(facts: object, message: string): void {
    this.settings.log.warn({ ...facts, chainId: this.settings.chainId, rpcUrlIndex: this.index }, message)
  }

  close(): Promise<void> {
    this.budget.release()
    return this.endpoint.close()
  }

  /** Decides what an error says of the URL, and returns the error for the caller. */
  private async diagnose(call: RpcCall, error: RpcError): Promise<RpcError> {
    const { method, shape } = call
    if (error.lacks === 'old-state' && (call.params() as unknown[]).some((param) => isBlockNumber(param)))
      return new RpcError('rejected', error.message, { code: error.code })
    const refusal = error.lacks ? refusesShape(method, call.params(), error) : 'no'
    if (refusal === 'yes' || (refusal === 'maybe' && (await this.servesOthers(call)))) {
      this.failures = 0
      if (!this.refused.errorFor(shape)) this.warn({ err: error, method: shape }, 'An RPC URL refuses a method')
      const refused = this.refused.noteRefused(shape, error)
      return isEssential(shape) && method !== 'eth_getLogs' ? error : refused
    }
    if (error.fault === 'rejected') this.failures = 0
    // Providers refuse a wide log range in any words and under any status. Neither that nor a large body is an outage.
    else if (method !== 'eth_getLogs' && error.status !== 413) this.noteFailure(error)
    return error
  }

  private servesOthers(waiter: Waiter): Promise<boolean> {
    return this.readHeight(waiter).then(
      () => true,
      (error: unknown) => {
        if (error instanceof RpcError && !error.isLimit) return false
        throw error
      },
    )
  }

  /** Asked for logs past its head, a node may answer with those it has, and the rest would never be read. */
  private async requireHeight(call: RpcCall): Promise<void> {
    const wanted = Number((call.params() as [{ toBlock?: string }])[0].toBlock)
    if (wanted > this.height.number) await this.readHeight(call)
    if (wanted > this.height.number) throw new RpcError('transient', `The node is behind block ${wanted}`)
  }

  /** Shared, so it takes nobody's low rank. */
  private readHeight({ since }: Waiter): Promise<unknown> {
    const waiter: Waiter = { since, priority: { rank: 'settlement', projects: new Set() } }
    this.readingHeight ??= this.check(waiter, 'eth_blockNumber').finally(() => {
      this.readingHeight = undefined
    })
    return this.readingHeight
  }

  /** A call of our own, whose error must not pass for an answer to the caller's. */
  private check(waiter: Waiter, method: string): Promise<unknown> {
    return this.send(waiter, method, () => []).catch((error: unknown) => {
      throw error instanceof RpcError && !error.isLimit ? new RpcError('transient', error.message) : error
    })
  }

  private async send(waiter: Waiter, method: string, params: () => unknown): Promise<unknown> {
    const asked = this.budget.turn(waiter)
    const turn = typeof asked === 'string' ? asked : await asked
    if (turn === 'ask-again') throw new RpcError('transient', 'The URL is at its limit', { status: 429 })
    if (turn === 'shed') {
      count(this.shed, waiter.priority.rank)
      throw providerLimited(this.settings.chainId, this.limit.pauseLeftMs)
    }
    const sentAt = performance.now()
    try {
      const result = await this.endpoint.call(method, params())
      count(this.calls, `${method} ok`)
      this.limit.noteAnswer()
      this.height.note(method, params(), result)
      return result
    } catch (error) {
      const isLimit = error instanceof RpcError && error.isLimit
      count(this.calls, `${method} ${isLimit ? 'limited' : 'error'}`)
      if (isLimit) this.noteLimit(sentAt, error)
      throw error
    }
  }

  private noteLimit(sentAt: number, err: RpcError): void {
    if (this.limit.noteRefusal(sentAt, err.retryAfterMs)) this.budget.release()
    if (Date.now() - this.loggedLimitAt < logLimitEveryMs) return
    this.loggedLimitAt = Date.now()
    this.warn({ err }, 'An RPC URL is limiting calls')
  }
}

function isBlockNumber(param: unknown): boolean {
  return isHex(param) && param.length <= 18
}

function count<Key>(counts: Map<Key, number>, key: Key): void {
  counts.set(key, (counts.get(key) ?? 0) + 1)
}
