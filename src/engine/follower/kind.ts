import type { Logger } from '../../runtime/log.ts'
import type { Unsubscribe } from '../../runtime/loop.ts'

/** Plain columns only, so that a corrupt row fails when it is read, alone. */
export type Row = {
  id: string
  /** Projects take turns. */
  projectId?: string
  chainId?: number
  /** Rows with the same group advance one at a time, on one worker, in the order in which they fell due. */
  group?: string
  /** A text that changes whenever the row's facts do. It makes up for a lost signal. */
  mark?: string
}

/** What the database says of a row. The follower keeps it until the row changes. */
export type Facts = Pick<Row, 'projectId' | 'mark'> & {
  /** Names besides its id under which a change may concern the row, such as the owner of its actions. */
  subjects?: readonly string[]
}

export type NextStep = {
  /** Writes the step, on condition that the row is as it was read: another worker may have it too. */
  commit?(): Promise<unknown>
  /** When to advance it again if nothing changes. Left out, only a change is expected, and it is seldom looked at. */
  waitMs?: number
  /** Advance it again at every new block. */
  awaitsBlocks?: boolean
}

/** How a kind tells the follower of a change. Rows of other workers are ignored. */
export type Waker<Listed> = {
  /** This row is new or has changed. */
  row(row: Listed): void
  /** The rows with this id or subject have changed. */
  subject(name: string): void
  /** There may be new rows. */
  list(): void
  block(): void
}

/** For each partition whose rows have all been looked at, the facts of those that are not set aside. */
export type Overview<Known> = ReadonlyMap<number, Known[]>

/** One kind of row that waits on a chain. */
export type Kind<Listed extends Row, Known extends Facts> = {
  /** The job's name. */
  name: string
  /** Names a row in logs. */
  noun: string
  log: Logger
  /** How often a short list is read unasked, and the wait after a transient fault. */
  intervalMs: number
  mostAtOnceOnChain?: number
  wakeOn?(wake: Waker<Listed>): Unsubscribe[]
  /** The open rows, oldest first. A list with a limit must leave room for those that are set aside. */
  list(setAside: number): Promise<Listed[]>
  /** Undefined once the row needs no more following. `heldSince` is when this worker took its partition. */
  read(row: Listed, before: { known: Known | undefined; heldSince: number }): Promise<Known | undefined>
  advance(facts: Known): Promise<NextStep>
  /** Runs about once a second, for what spans rows. */
  review?(overview: Overview<Known>): Promise<void>
}
