import { finalitySeconds } from '../../../config/refund-delay.ts'
import type { Chain } from '../chain.ts'
import type { QueuedAction } from './queue.ts'

/** A transaction costs two or three calls, whatever it holds. */
const limitedGapMs = 500
const longestCloseWaitMs = 3000
/** A close with less time left than this does not wait. */
const urgentMs = 60_000
/** So many actions are worth a transaction at once. */
const plenty = 30

/** Lets actions wait a moment for others to share a transaction, where that saves scarce calls. */
export class Gathering {
  private readonly chain: Chain
  private readonly wake: () => void
  private nextTurnAt = 0
  private timer: NodeJS.Timeout | undefined

  constructor(chain: Chain, wake: () => void) {
    this.chain = chain
    this.wake = wake
  }

  /** Says whether the queue should wait, and then wakes the sender when the time is up. */
  holds(queue: readonly QueuedAction[]): boolean {
    if (this.chain.heads.isLocal || queue.length >= plenty) return false
    const turnInMs = this.chain.rpc.isLimited ? this.nextTurnAt - performance.now() : 0
    const waitMs = Math.max(turnInMs, Math.min(...queue.map((action) => this.canWaitMs(action))))
    if (waitMs <= 0) return false
    clearTimeout(this.timer)
    this.timer = setTimeout(this.wake, waitMs).unref()
    return true
  }

  /** After a lull, two transactions may follow each other at once. */
  noteSent(): void {
    const now = performance.now()
    this.nextTurnAt = Math.min(Math.max(this.nextTurnAt, now - limitedGapMs), now) + limitedGapMs
  }

  /** A release or a refund has waited for finality already, and a twentieth more is hardly felt. */
  private canWaitMs({ dueAt, createdAt, expiresAt }: QueuedAction): number {
    const now = Date.now()
    if (dueAt === undefined || expiresAt !== undefined || dueAt < now + urgentMs) return 0
    const waitMs = Math.min(longestCloseWaitMs, (1000 * finalitySeconds(this.chain.config)) / 20)
    return Math.min(waitMs, createdAt + waitMs - now)
  }
}
