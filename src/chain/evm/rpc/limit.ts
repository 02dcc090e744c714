/** A little over a second, as calls do not arrive as evenly as they are sent. */
const windowMs = 1050
const historyMs = 3000
/** At most this much of a second's calls go out at once. */
const burstMs = 500
/** Providers refuse a call now and then at any rate. Under this share of a second's calls, that teaches no limit. */
const strayShare = 0.05
/** Below this rate, pauses do the limiting. */
const leastLearnt = 5
const forgetAfterSeconds = 20
const longestOwnPauseMs = 2000
const longestPauseMs = 60_000

/** `accepted` is what the provider took in the second before it refused. A higher `patience` slows the recovery. */
type Lesson = { at: number; accepted: number; patience: number }

/** How fast one URL may be called: as configured, or less after it has refused calls. */
export class RateLimit {
  private readonly configured: number
  private readonly sent: number[] = []
  private evenAt = 0
  private lesson: Lesson | undefined
  private refusedAt = Number.NEGATIVE_INFINITY
  /** When the refusals of the last second came. */
  private refusals: number[] = []
  private hasRateToMeasure = false
  private pausedUntil = 0
  /** Rounds of refusals with no answer between them. */
  private strikes = 0

  constructor(configured: number) {
    this.configured = configured
  }

  /** A learnt limit starts below what was accepted, and rises until it is met again or forgotten. */
  get perSecond(): number {
    if (!this.lesson) return this.configured
    const { at, accepted, patience } = this.lesson
    const seconds = (performance.now() - at) / 1000 / patience
    if (seconds > forgetAfterSeconds) return this.configured
    return Math.min(this.configured, Math.max(leastLearnt, 0.9 * accepted) * 2 ** ((seconds / 8) ** 2) + seconds / 2)
  }

  get pauseLeftMs(): number {
    return Math.max(0, this.pausedUntil - performance.now())
  }

  /** It refuses everything for now, as when a month's quota is spent. */
  get isExhausted(): boolean {
    return this.pauseLeftMs > (this.strikes >= 3 ? 0 : 1000)
  }

  /** Whether it has answered since it last refused. */
  get isAnswering(): boolean {
    return this.strikes === 0
  }

  /** The part of the limit that the last second used. */
  get used(): number {
    return this.sentBefore(performance.now()) / this.perSecond
  }

  /** The time until a call fits that may only fill `share` of the limit. */
  waitMs(share: number): number {
    const rate = this.perSecond
    if (rate === Number.POSITIVE_INFINITY) return this.pauseLeftMs
    const now = performance.now()
    const oldest = this.sent.at(-Math.max(1, Math.floor(rate * share)))
    const tolerance = Math.max(0, burstMs - (1 - share) * 1000)
    return Math.max(this.pauseLeftMs, oldest === undefined ? 0 : oldest + windowMs - now, this.evenAt - tolerance - now)
  }

  noteSent(): void {
    const now = performance.now()
    this.sent.push(now)
    while ((this.sent[0] as number) < now - historyMs) this.sent.shift()
    this.evenAt = Math.max(this.evenAt, now) + 1000 / this.perSecond
  }

  noteAnswer(): void {
    this.strikes = 0
  }

  /** Calls that were in flight together are one round, and lower the limit once. True for the first of a round. */
  noteRefusal(sentAt: number, retryAfterMs: number | undefined): boolean {
    const now = performance.now()
    const isNew = sentAt > this.refusedAt
    if (isNew) {
      // With no answer since the last round there is no rate to measure, and only the pause grows.
      if (this.strikes === 0) this.hasRateToMeasure = true
      this.refusedAt = now
      this.strikes += 1
    }
    this.refusals = [...this.refusals.filter((at) => at > now - windowMs), now]
    const isStray = retryAfterMs === undefined && this.refusals.length < Math.max(2, strayShare * this.sentBefore(now))
    if (this.hasRateToMeasure && !isStray) {
      this.hasRateToMeasure = false
      this.lesson = this.lessonFrom(sentAt, now)
      this.lesson.accepted -= this.refusals.length
    } else if (!this.hasRateToMeasure && this.lesson && sentAt <= this.lesson.at) this.lesson.accepted -= 1
    const pauseMs = Math.max(retryAfterMs ?? 0, Math.min(longestOwnPauseMs, 50 * 2 ** this.strikes))
    this.pausedUntil = Math.max(this.pausedUntil, now + Math.min(longestPauseMs, pauseMs))
    return isNew
  }

  /** A limit that is met at the same rate again is real, and is tested less often. */
  private lessonFrom(sentAt: number, now: number): Lesson {
    // A refusal that is slow to arrive must not make the limit look lower than it is.
    const accepted = Math.max(this.sentBefore(sentAt), this.sentBefore(now))
    const last = this.perSecond < this.configured ? this.lesson : undefined
    const isRepeat = last && last.accepted > leastLearnt && Math.abs(accepted - last.accepted) <= last.accepted / 4
    return { at: now, accepted, patience: isRepeat ? Math.min(4, last.patience * 2) : 1 }
  }

  /** The calls of the second that ends at `time`. */
  private sentBefore(time: number): number {
    return this.sent.findLastIndex((at) => at <= time) - this.sent.findLastIndex((at) => at < time - windowMs)
  }
}
