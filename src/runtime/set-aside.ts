import { findCause, isTransient } from '../domain/errors.ts'
import { alert, type Logger } from './log.ts'

type Entry = { failures: number; until: number }

const firstWaitMs = 1000
const longestWaitMs = 60_000
const repeatWarningAfterMs = 30_000

function isNodeFault(error: unknown): boolean {
  return findCause(error, (cause): cause is Error => (cause as Error).name === 'RpcError') !== undefined
}

/** Keeps a row that throws from stopping or slowing the others: it is tried again at growing intervals. */
export class SetAside {
  private readonly log: Logger
  private readonly kind: string
  private readonly entries = new Map<string, Entry>()
  private warnedAt = 0

  /** `kind` names the rows in logs, such as `intent`. */
  constructor(log: Logger, kind: string) {
    this.log = log
    this.kind = kind
  }

  /** The rows whose last try threw. */
  get ids(): string[] {
    return [...this.entries.keys()]
  }

  isWaiting(id: string): boolean {
    return (this.entries.get(id)?.until ?? 0) > Date.now()
  }

  /** Never throws. Says whether the work ran to its end. */
  async attempt(id: string, work: () => Promise<unknown>): Promise<boolean> {
    if (this.isWaiting(id)) return false
    try {
      await work()
      this.clear(id)
      return true
    } catch (error) {
      this.note(id, error)
      return false
    }
  }

  /** A transient fault is not the row's, and sets nothing aside. */
  note(id: string, err: unknown): void {
    const facts = { err, kind: this.kind, id }
    if (isTransient(err) || isNodeFault(err)) {
      if (Date.now() - this.warnedAt < repeatWarningAfterMs) return
      this.warnedAt = Date.now()
      this.log.warn(facts, 'A row could not advance and will be tried again')
      return
    }
    const failures = this.entries.get(id)?.failures ?? 0
    const until = Date.now() + Math.min(longestWaitMs, firstWaitMs * 2 ** failures)
    this.entries.set(id, { failures: failures + 1, until })
    if (failures === 0) alert(this.log, 'row-set-aside', facts, 'A row is set aside, and the others go on')
  }

  clear(id: string): void {
    if (this.entries.delete(id)) this.log.info({ kind: this.kind, id }, 'A row is no longer set aside')
  }
}
