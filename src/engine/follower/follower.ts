import { type BackgroundJob, runLoop } from '../../runtime/loop.ts'
import { allPartitions, Share } from '../../runtime/partitions.ts'
import { SetAside } from '../../runtime/set-aside.ts'
import { Entries, type Entry, noteChange, partitionOfRow } from './entries.ts'
import type { Facts, Kind, Overview, Row, Waker } from './kind.ts'
import { idleWaitMs, listGapMs, nextToStart } from './schedule.ts'

const tickMs = 250
const reviewEveryMs = 1000

class Follower<Listed extends Row, Known extends Facts> {
  private readonly kind: Kind<Listed, Known>
  private readonly share: Share
  private readonly stop: AbortSignal
  private readonly aside: SetAside
  private readonly entries = new Entries<Listed, Known>()
  private readonly running = new Set<Entry<Listed, Known>>()
  private readonly endings = new Set<Promise<void>>()
  private listed: { at: number; rows: number; held?: Share['held'] } = { at: 0, rows: 0 }
  private listAskedAt = 0
  private reviewedAt = 0
  private blocks = 0
  private isCrowded = false

  constructor(kind: Kind<Listed, Known>, share: Share, stop: AbortSignal) {
    this.kind = kind
    this.share = share
    this.stop = stop
    this.aside = new SetAside(kind.log, kind.noun)
  }

  async run(): Promise<void> {
    const { name, log, intervalMs } = this.kind
    const wakeOn = (wake: () => void): (() => void)[] => {
      this.share.onChange = wake
      return this.kind.wakeOn?.(this.waker(wake)) ?? []
    }
    const loop = { name, log, intervalMs: Math.min(tickMs, intervalMs), wakeOn }
    await runLoop({ ...loop, pass: (wake) => this.pass(wake) }, this.stop)
    await Promise.all(this.endings)
  }

  private waker(wake: () => void): Waker<Listed> {
    const changed = (entry: Entry): void => {
      noteChange(entry)
      wake()
    }
    return {
      row: (row) => this.share.held.has(partitionOfRow(row)) && changed(this.entries.ensure(row)),
      subject: (name) => this.entries.about(name).forEach(changed),
      list: () => {
        this.listAskedAt = performance.now()
        wake()
      },
      block: () => {
        this.blocks++
        if (this.entries.all().some(({ blocksSeen }) => blocksSeen !== undefined)) wake()
      },
    }
  }

  /** Starts the due rows and does not wait for them, so that a slow chain delays only its own. */
  private async pass(wake: () => void): Promise<void> {
    const { intervalMs, mostAtOnceOnChain, review } = this.kind
    const { at, rows, held } = this.listed
    if (held !== this.share.held || performance.now() - at >= listGapMs(rows, intervalMs, this.listAskedAt >= at))
      await this.list()
    if (this.stop.aborted || this.listed.held !== this.share.held) return

    const now = performance.now()
    const due = this.entries.all().filter((entry) => this.isDue(entry, now) && !this.running.has(entry))
    const starting = nextToStart(due, this.running, mostAtOnceOnChain)
    this.isCrowded = starting.length < due.length
    for (const entry of starting) this.start(entry, wake)
    if (!review || now - this.reviewedAt < reviewEveryMs) return
    this.reviewedAt = now
    await review(this.overview())
  }

  private isDue({ row, dueAt, blocksSeen = this.blocks }: Entry, now: number): boolean {
    return (dueAt <= now || blocksSeen < this.blocks) && !this.aside.isWaiting(row.id)
  }

  private async list(): Promise<void> {
    const at = performance.now()
    const { held } = this.share
    const rows = held.size > 0 ? await this.kind.list(this.aside.ids.length) : []
    const open = new Set<Entry>()
    for (const row of rows) {
      if (!held.has(partitionOfRow(row))) continue
      const entry = this.entries.ensure(row)
      if (row.mark !== undefined && row.mark !== entry.facts?.mark) noteChange(entry)
      if (!this.listed.held?.has(entry.partition)) entry.isTakenOver = true
      open.add(entry)
    }
    for (const entry of this.entries.all()) {
      // A row that was signalled meanwhile may be newer than the list.
      const isOpen = open.has(entry) || (entry.changedAt >= at && held.has(entry.partition))
      if (!isOpen && !this.running.has(entry)) this.forget(entry)
    }
    this.listed = { at, rows: rows.length, held }
  }

  private forget(entry: Entry<Listed, Known>): void {
    this.entries.delete(entry)
    this.aside.clear(entry.row.id)
  }

  private start(entry: Entry<Listed, Known>, wake: () => void): void {
    this.running.add(entry)
    entry.dueAt = Number.POSITIVE_INFINITY
    entry.blocksSeen = undefined
    const ending = this.takeStep(entry)
      .catch((error: unknown) => {
        entry.dueAt = performance.now() + this.kind.intervalMs
        if (!this.stop.aborted) this.aside.note(entry.row.id, error)
      })
      .then(() => {
        entry.isTakenOver = false
        this.running.delete(entry)
        this.endings.delete(ending)
        if (!this.share.held.has(entry.partition)) this.forget(entry)
        if (this.isCrowded || this.isDue(entry, performance.now())) wake()
      })
    this.endings.add(ending)
  }

  private async takeStep(entry: Entry<Listed, Known>): Promise<void> {
    const idleMs = idleWaitMs(this.entries.size, this.kind.intervalMs)
    const mayBeStale = entry.facts?.mark === undefined && performance.now() - entry.readAt >= idleMs
    if (entry.isStale || mayBeStale) await this.read(entry)
    // A signal during the read may tell of a change that the read did not see.
    if (!entry.facts) return entry.isStale ? undefined : this.forget(entry)
    const { blocks } = this
    const { commit, awaitsBlocks, waitMs = awaitsBlocks ? tickMs / 2 : idleMs } = await this.kind.advance(entry.facts)
    entry.dueAt = Math.min(entry.dueAt, performance.now() + waitMs)
    if (awaitsBlocks) entry.blocksSeen = blocks
    if (commit && !this.stop.aborted && this.share.held.has(entry.partition)) {
      entry.isStale = true
      await commit()
      noteChange(entry)
    }
    this.aside.clear(entry.row.id)
  }

  private async read(entry: Entry<Listed, Known>): Promise<void> {
    const heldSince = this.share.held.get(entry.partition) ?? Date.now()
    entry.isStale = false
    entry.readAt = performance.now()
    try {
      this.entries.setFacts(entry, await this.kind.read(entry.row, { known: entry.facts, heldSince }))
    } catch (error) {
      entry.isStale = true
      throw error
    }
  }

  private overview(): Overview<Known> {
    const { held } = this.share
    const overview = new Map([...held.keys()].map((partition) => [partition, [] as Known[]]))
    const aside = new Set(this.aside.ids)
    for (const { row, partition, facts, isTakenOver } of this.entries.all())
      if (isTakenOver) overview.delete(partition)
      else if (facts && !aside.has(row.id)) overview.get(partition)?.push(facts)
    return overview
  }
}

/** The one loop for rows that wait on a chain. It starts from the database, so recovery after a crash is the normal path. */
export function followerJob<Listed extends Row, Known extends Facts>(kind: Kind<Listed, Known>): BackgroundJob {
  return {
    name: kind.name,
    isShared: true,
    run: (stop, share = new Share(allPartitions)) => new Follower(kind, share, stop).run(),
  }
}
