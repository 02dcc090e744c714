import { partitionOf } from '../../runtime/partitions.ts'
import type { Facts, Row } from './kind.ts'

/** What a worker remembers of a row. It only saves work: whoever takes the row over reads it again. */
export type Entry<Listed extends Row = Row, Known extends Facts = Facts> = {
  row: Listed
  partition: number
  facts?: Known
  isStale: boolean
  /** It came with its partition, and this worker has not yet tried to advance it. */
  isTakenOver?: boolean
  /** Times are `performance.now()`. */
  dueAt: number
  changedAt: number
  readAt: number
  /** For a row that awaits a block, how many the follower had counted when it last advanced. */
  blocksSeen?: number
}

export function partitionOfRow({ group, id }: Row): number {
  return partitionOf(group ?? id)
}

export function noteChange(entry: Entry): void {
  entry.isStale = true
  entry.changedAt = performance.now()
  entry.dueAt = Math.min(entry.dueAt, entry.changedAt)
}

/** A worker's rows of one kind, by id and by subject. */
export class Entries<Listed extends Row, Known extends Facts> {
  private readonly byId = new Map<string, Entry<Listed, Known>>()
  private readonly bySubject = new Map<string, Set<Entry<Listed, Known>>>()

  get size(): number {
    return this.byId.size
  }

  all(): Entry<Listed, Known>[] {
    return [...this.byId.values()]
  }

  about(subject: string): Entry<Listed, Known>[] {
    const own = this.byId.get(subject)
    return own ? [own] : [...(this.bySubject.get(subject) ?? [])]
  }

  /** A new entry is due at once. */
  ensure(row: Listed): Entry<Listed, Known> {
    const known = this.byId.get(row.id)
    if (known) return known
    const now = performance.now()
    const times = { dueAt: now, changedAt: now, readAt: now }
    const entry = { row, partition: partitionOfRow(row), isStale: true, ...times }
    this.byId.set(row.id, entry)
    return entry
  }

  setFacts(entry: Entry<Listed, Known>, facts: Known | undefined): void {
    for (const subject of entry.facts?.subjects ?? []) {
      const others = this.bySubject.get(subject)
      if (others?.delete(entry) && others.size === 0) this.bySubject.delete(subject)
    }
    entry.facts = facts
    for (const subject of facts?.subjects ?? [])
      this.bySubject.set(subject, (this.bySubject.get(subject) ?? new Set()).add(entry))
  }

  delete(entry: Entry<Listed, Known>): void {
    this.setFacts(entry, undefined)
    this.byId.delete(entry.row.id)
  }
}
