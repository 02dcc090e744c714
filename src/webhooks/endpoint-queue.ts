import type { Dispatcher } from 'undici'
import { bodyOf } from '../domain/events.ts'
import { alert, type Logger } from '../runtime/log.ts'
import { runLoop } from '../runtime/loop.ts'
import type { SetAside } from '../runtime/set-aside.ts'
import type { Database } from '../store/database.ts'
import { findEndpoint } from '../store/webhooks/endpoints.ts'
import { type DueDelivery, dueDeliveries, type Outcome, type Result, recordOutcomes } from '../store/webhooks/queue.ts'
import { post, type Reply } from './post.ts'
import type { ProjectTurns } from './project-turns.ts'
import { nextAttemptAt } from './retry.ts'
import { type Signer, signerFor } from './signing.ts'

export const requestsPerEndpoint = 16
const pageSize = 1024
/** The next page is read while this many still wait, so that requests do not stall on the database. */
const lowWater = 128
const tickMs = 250
/** After this many failures in a row, requests start only on the tick: a dead endpoint's backlog must not take the CPU. */
const failuresBeforePacing = 64

export type QueueDeps = {
  db: Database
  log: Logger
  dispatcher: Dispatcher
  timeoutMs: number
  retryDelaysMs: readonly number[]
  /** Of endpoints. */
  setAside: SetAside
  turns: ProjectTurns
}

type Target = { url: URL; sign: Signer }

/** Delivers to one endpoint, holding one page at most. It shares only its turns at the database, and only within its project. */
export class EndpointQueue {
  private readonly deps: QueueDeps
  private readonly endpointId: string
  private readonly ended = new AbortController()
  /** Read and not yet recorded: waiting, in flight, or among the outcomes. */
  private readonly held = new Set<number>()
  private waiting: DueDelivery[] = []
  private outcomes: Outcome[] = []
  private blocked: number[] = []
  private inFlight = 0
  private failuresInARow = 0
  private target: Target | undefined
  private projectId: string | undefined
  private nudged = false
  private wake = (): void => undefined

  constructor(deps: QueueDeps, endpointId: string) {
    this.deps = deps
    this.endpointId = endpointId
  }

  /** Resolves when nothing is due any more, or after `stop`. */
  async run(): Promise<void> {
    const { db, setAside, turns } = this.deps
    const pass = async (wake: () => void): Promise<void> => {
      this.wake = wake
      await setAside.attempt(this.endpointId, async () => {
        this.projectId ??= (await findEndpoint(db, this.endpointId))?.projectId
        await turns.take(this.projectId ?? this.endpointId, () => this.pass())
      })
    }
    await runLoop({ name: 'webhook-queue', log: this.deps.log, intervalMs: tickMs, pass }, this.ended.signal)
    // What cannot be recorded now is sent again by the next worker.
    await this.record().catch(() => undefined)
  }

  /** Tells the queue of new work. False if it has ended. */
  nudge(): boolean {
    this.nudged = true
    if (this.waiting.length === 0 && !this.isPaced) this.wake()
    return !this.ended.signal.aborted
  }

  stop(): void {
    this.ended.abort()
  }

  private get isPaced(): boolean {
    return this.failuresInARow >= failuresBeforePacing
  }

  private async pass(): Promise<void> {
    this.nudged = false
    await this.record()
    const endpoint = await findEndpoint(this.deps.db, this.endpointId)
    this.target = endpoint?.url ? { url: new URL(endpoint.url), sign: signerFor(endpoint, Date.now()) } : undefined
    if (this.waiting.length <= lowWater) await this.readPage()
    if (this.target) this.startRequests()
    else this.giveUpWaiting()
    if (this.blocked.length > 0) this.wake()
    else if (this.held.size === 0 && !this.nudged) this.stop()
  }

  private async record(): Promise<void> {
    const outcomes = [...this.outcomes]
    if (outcomes.length + this.blocked.length === 0) return
    await recordOutcomes(this.deps.db, this.endpointId, { outcomes, blocked: this.blocked })
    this.outcomes = this.outcomes.slice(outcomes.length)
    this.blocked = []
    for (const { id } of outcomes) this.held.delete(id)
  }

  private async readPage(): Promise<void> {
    const page = await dueDeliveries(this.deps.db, { endpointId: this.endpointId, now: Date.now(), limit: pageSize })
    for (const delivery of page) {
      if (this.held.has(delivery.id)) continue
      if (delivery.blocked) this.blocked.push(delivery.id)
      else {
        this.held.add(delivery.id)
        this.waiting.push(delivery)
      }
    }
  }

  private giveUpWaiting(): void {
    const result: Result = { status: 'failed', error: 'ENDPOINT_REMOVED', unsent: true }
    for (const { id, version } of this.waiting.splice(0)) this.outcomes.push({ id, version, result })
    if (this.outcomes.length > 0) this.wake()
  }

  private startRequests(): void {
    while (this.target && this.inFlight < requestsPerEndpoint && !this.ended.signal.aborted) {
      const delivery = this.waiting.shift()
      if (!delivery) return
      this.inFlight++
      void this.send(this.target, delivery).then((reply) => this.finish(delivery, reply))
    }
  }

  /** An event that cannot be sent takes the retry schedule, like one that was refused, so the others go on. */
  private async send({ url, sign }: Target, { event }: DueDelivery): Promise<Reply> {
    const { dispatcher, timeoutMs, log } = this.deps
    try {
      const body = Buffer.from(bodyOf(event))
      const request = { url, headers: sign(event.id, body), body, timeoutMs }
      return await post(dispatcher, request).catch((): Reply => ({ error: 'CONNECTION_FAILED' }))
    } catch (err) {
      alert(log, 'row-set-aside', { err, kind: 'webhook-event', id: `${event.id}` }, 'An event cannot be sent')
      return { error: 'INTERNAL_ERROR' }
    }
  }

  private finish(delivery: DueDelivery, reply: Reply): void {
    this.inFlight--
    // A request that the shutdown cut off is not the receiver's failure.
    if (this.ended.signal.aborted) return
    this.failuresInARow = reply.error ? this.failuresInARow + 1 : 0
    this.outcomes.push({ id: delivery.id, version: delivery.version, result: this.resultOf(delivery, reply) })
    if (this.isPaced) return
    this.startRequests()
    if (this.waiting.length === lowWater || this.waiting.length === 0) this.wake()
  }

  private resultOf({ failures, event }: DueDelivery, { error, retryAfter }: Reply): Result {
    if (!error) return { status: 'delivered' }
    const { log, retryDelaysMs } = this.deps
    const facts = { endpointId: this.endpointId, eventId: event.id, error }
    const dueAt = nextAttemptAt(retryDelaysMs, { failures, retryAfter, now: Date.now(), random: Math.random() })
    if (dueAt === undefined) {
      log.warn(facts, 'A webhook was given up')
      return { status: 'failed', error }
    }
    log[this.isPaced ? 'debug' : 'info'](facts, 'A webhook failed and will be tried again')
    return { status: 'pending', error, dueAt }
  }
}
