import type { ChainConfig } from '../../../config/chain.ts'

type Timing = Pick<ChainConfig, 'blockTimeMs' | 'finalityDepth'>

/** Slower blocks are each asked for when they are due. Quicker ones are skipped while nobody waits. */
const slowBlockMs = 1000
const longestIdleGapMs = 2500
/** `moving` bounds the harm of a block time that is set too high. */
const longestGapMs = { waiting: { moving: 2000, halted: 5000 }, idle: { moving: 4000, halted: 10_000 } }
const leastLeadMs = 15

function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value))
}

/** Quick blocks that are final within seconds: a development chain, which mines on demand and whose calls are free. */
export function isLocal({ blockTimeMs, finalityDepth }: Timing): boolean {
  return blockTimeMs < slowBlockMs && blockTimeMs * finalityDepth < 5000
}

/** The time between a local chain's polls. */
export function steadyGapMs({ blockTimeMs }: Timing): number {
  return clamp(blockTimeMs / 4, 50, 1000)
}

/** How often work that no payer waits for should look at the chain. */
export function idleGapMsOf(timing: Timing): number {
  if (isLocal(timing)) return steadyGapMs(timing)
  return timing.blockTimeMs < slowBlockMs ? longestIdleGapMs : Math.min(timing.blockTimeMs, longestIdleGapMs)
}

/** Says when to ask for the head next. Times are in milliseconds, and a poll's time is when it was sent. */
export class Pace {
  private readonly timing: Timing
  /** The blocks that someone waits for. */
  private readonly wanted = new Set<number>()
  private top: number | undefined
  /** The earliest time at which a poll is thought to have shown `top`. */
  private arrivedAt = 0
  private leadMs = leastLeadMs
  private polledAt = Number.NEGATIVE_INFINITY
  private missedAt = 0
  private sentAt = 0

  constructor(timing: Timing) {
    this.timing = timing
  }

  notePoll(at: number): void {
    this.polledAt = at
  }

  /** A chain that mines on demand looks halted until it is given a transaction. */
  noteBroadcast(at: number): void {
    this.sentAt = at
  }

  noteHead(number: number, at: number): void {
    const { blockTimeMs } = this.timing
    // A node that lags is no sign of life, but a chain that was cut back has to be followed from its new height.
    if (this.top !== undefined && number <= this.top) {
      this.missedAt = at
      if (isLocal(this.timing) || this.isHalted(at)) this.top = number
      return
    }
    // Each block is expected a little sooner than the last, until a poll comes too early and so finds the true beat.
    const expectedAt = this.arrivedAt + (number - (this.top ?? 0)) * blockTimeMs - this.leadMs
    const wasLate = this.missedAt >= expectedAt
    if (blockTimeMs < slowBlockMs || wasLate) this.arrivedAt = at
    else this.arrivedAt = this.top === undefined ? at - blockTimeMs : clamp(expectedAt, at - blockTimeMs, at)
    this.leadMs = wasLate ? leastLeadMs : Math.min(2 * this.leadMs, blockTimeMs / 8)
    this.top = number
    for (const block of this.wanted) if (block <= number) this.wanted.delete(block)
  }

  /** Without a number, the next block. Says whether that is news. */
  want(number = (this.top ?? 0) + 1): boolean {
    if (number <= (this.top ?? 0) || this.wanted.has(number)) return false
    this.wanted.add(number)
    return true
  }

  isHalted(at: number): boolean {
    return (
      !isLocal(this.timing) &&
      this.top !== undefined &&
      at - this.arrivedAt > Math.max(5000, 5 * this.timing.blockTimeMs)
    )
  }

  /** Whether a poll at this time is likely to show a new block. */
  isBlockDue(at: number): boolean {
    return this.timing.blockTimeMs < slowBlockMs || at >= this.dueAt - leastLeadMs
  }

  nextPollAt(): number {
    const { blockTimeMs } = this.timing
    const idleAt = this.nextIdlePollAt()
    if (this.wanted.size === 0 || isLocal(this.timing)) return idleAt
    const { moving, halted } = longestGapMs.waiting
    if (blockTimeMs >= slowBlockMs)
      return this.polledAt < this.dueAt
        ? Math.min(this.dueAt, this.polledAt + moving)
        : this.polledAt + clamp(this.lateMs / 4, Math.min(250, blockTimeMs / 16), halted)
    const first = Math.min(...this.wanted)
    const wantedAt = Math.max(
      this.polledAt + clamp(this.lateMs / 2, blockTimeMs / 2, halted),
      this.arrivedAt + (first - (this.top ?? 0) - 0.5) * blockTimeMs,
    )
    return Math.min(idleAt, wantedAt)
  }

  /** The same if nobody waited. */
  nextIdlePollAt(): number {
    const { blockTimeMs } = this.timing
    const { moving, halted } = longestGapMs.idle
    if (isLocal(this.timing)) return this.polledAt + steadyGapMs(this.timing)
    if (blockTimeMs >= slowBlockMs && this.polledAt < this.dueAt) return Math.min(this.dueAt, this.polledAt + moving)
    return (
      this.polledAt + clamp(this.lateMs / 4, blockTimeMs < slowBlockMs ? longestIdleGapMs : blockTimeMs / 10, halted)
    )
  }

  private get dueAt(): number {
    return this.arrivedAt + this.timing.blockTimeMs
  }

  private get lateMs(): number {
    return this.top === undefined ? 0 : this.polledAt - Math.max(this.dueAt, this.sentAt)
  }
}

/** About what a worker asks of a chain while nothing happens, apart from the deposit scanner. */
export function idleCallsPerSecond(timing: Timing): number {
  const idleGapMs = idleGapMsOf(timing)
  if (isLocal(timing)) return 1000 / idleGapMs + 2
  const { blockTimeMs } = timing
  const polls =
    blockTimeMs < slowBlockMs
      ? 1000 / idleGapMs
      : 1000 / Math.min(blockTimeMs, longestGapMs.idle.moving) + 300 / blockTimeMs
  // The keys are checked every eighth idle poll. Refills and the books add about eight calls a minute.
  return polls + 1000 / (8 * idleGapMs) + 8 / 60
}
