import type { Logger } from '../../../runtime/log.ts'
import { carryRanks, type Rank } from '../../../runtime/priority.ts'
import { Budget, type Waiter } from './budget.ts'
import { Endpoint } from './endpoint.ts'
import { providerLimited, RpcError } from './errors.ts'
import { RateLimit } from './limit.ts'

export type UrlSettings = {
  chainId: number
  index: number
  url: string
  timeoutMs: number
  callsPerSecond: number
  log: Logger
}

const logLimitEveryMs = 60_000

function count<Key>(counts: Map<Key, number>, key: Key): void {
  counts.set(key, (counts.get(key) ?? 0) + 1)
}

/** An endpoint behind its budget: each call waits for its turn, is counted, and teaches the limit. */
export class MeteredEndpoint {
  readonly limit: RateLimit
  readonly budget: Budget
  /** By method and outcome, with a space between. */
  readonly calls = new Map<string, number>()
  readonly shed = new Map<Rank, number>()
  private readonly settings: UrlSettings
  private readonly endpoint: Endpoint
  private limitedAlone: RpcError | undefined
  private loggedLimitAt = 0

  constructor(settings: UrlSettings) {
    this.settings = settings
    this.endpoint = new Endpoint(settings.url, settings.timeoutMs)
    this.limit = new RateLimit(settings.callsPerSecond)
    this.budget = new Budget(this.limit)
    if (Number.isFinite(settings.callsPerSecond)) carryRanks()
  }

  async call(waiter: Waiter, method: string, params: () => unknown): Promise<unknown> {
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
      return result
    } catch (error) {
      const isLimit = error instanceof RpcError && error.isLimit
      count(this.calls, `${method} ${isLimit ? 'limited' : 'error'}`)
      if (isLimit) this.noteLimit(sentAt, error)
      throw error
    }
  }

  /** Whether this 429 came straight after an answer to another call. */
  wasLimitedAlone(error: RpcError): boolean {
    return error === this.limitedAlone
  }

  close(): Promise<void> {
    this.budget.release()
    return this.endpoint.close()
  }

  private noteLimit(sentAt: number, err: RpcError): void {
    carryRanks()
    const wasAnswering = this.limit.isAnswering
    if (this.limit.noteRefusal(sentAt, err.retryAfterMs)) {
      if (wasAnswering) this.limitedAlone = err
      this.budget.release()
    }
    if (Date.now() - this.loggedLimitAt < logLimitEveryMs) return
    this.loggedLimitAt = Date.now()
    this.settings.log.warn({ err }, 'An RPC URL is limiting calls')
  }
}
