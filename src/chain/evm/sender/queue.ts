import { LRUCache } from 'lru-cache'
import type { Hex } from 'viem'
import { closesEscrow } from '../../../domain/action.ts'
import { inTurns } from '../../../domain/turns.ts'
import type { Logger } from '../../../runtime/log.ts'
import { SetAside } from '../../../runtime/set-aside.ts'
import { dropExpiredActions, listQueue, type QueuedRow, queuedRows } from '../../../store/actions.ts'
import type { Database } from '../../../store/database.ts'
import { fromStoredJson } from '../../../store/json.ts'
import type { ActionPayload } from '../../../store/tables/sending.ts'
import { type Load, loadOf } from '../treasury.ts'

export type QueuedAction = ActionPayload & {
  seq: number
  id: Hex
  owner: string
  createdAt: number
  expiresAt?: number
  load: Load
  /** It shares no transaction: it has `repaidBy`, or it was in one that nodes refused and is not yet cleared. */
  alone?: boolean
}

function parse({ payload, kind, ...row }: QueuedRow): QueuedAction {
  const action = fromStoredJson<ActionPayload>(payload ?? 'null', 'payload')
  // Closes that the first release queued have no due time, and are the oldest there are.
  const dueAt = action.dueAt ?? (closesEscrow({ kind }) ? row.createdAt : undefined)
  return { ...action, ...row, dueAt, load: loadOf(action) }
}

const projectOf = (action: QueuedAction): string | undefined => action.requester?.projectId

/** One chain's queued actions, in the order to sign them. Each payload is read once, however long it waits. */
export class ActionQueue {
  /** Expired actions from before this time are neither signed nor dropped, as they may have run before a restore. */
  dropsFrom = 0
  /** These are not signed, as another action may have done their work before a restore. */
  readonly held = new Set<Hex>()
  private readonly db: Database
  private readonly chainId: number
  private readonly aside: SetAside
  private parsed = new Map<number, QueuedAction>()
  /** The ids of the rows that are set aside, by `seq`. */
  private readonly broken = new Map<number, Hex>()
  private readonly lastTurns = new Map<string | undefined, number>()
  private readonly suspects = new LRUCache<Hex, number>({ max: 10_000 })
  private turns = 0

  constructor(db: Database, chainId: number, log: Logger) {
    this.db = db
    this.chainId = chainId
    this.aside = new SetAside(log, 'action')
  }

  /** What is due comes first, the earliest first. Then projects take turns, and payers within each project. */
  async read(): Promise<QueuedAction[]> {
    const actions = (await this.readTimely()).filter(({ id }) => !this.held.has(id))
    const due = actions.filter((action) => action.dueAt !== undefined)
    const lastTurnOf = (action: QueuedAction): number => this.lastTurns.get(projectOf(action)) ?? 0
    const others = inTurns(
      actions.filter((action) => action.dueAt === undefined),
      (action) => action.requester?.payer,
    ).sort((a, b) => lastTurnOf(a) - lastTurnOf(b))
    return [...due.sort((a, b) => (a.dueAt ?? 0) - (b.dueAt ?? 0)), ...inTurns(others, projectOf)]
  }

  /** A project that did not fit into this batch then leads the next. */
  noteSigned(batch: readonly QueuedAction[]): void {
    for (const action of batch) if (action.dueAt === undefined) this.lastTurns.set(projectOf(action), ++this.turns)
  }

  /** Gives each of these a transaction of its own, if it is queued again. Forgetting that only costs another round. */
  suspect(ids: readonly Hex[], signedAtBlock: number): void {
    for (const id of ids) if (!this.suspects.has(id)) this.suspects.set(id, signedAtBlock)
  }

  /** The block at which a suspect was first signed. A reorg could still bring those bytes in. */
  suspectSince(id: Hex): number | undefined {
    return this.suspects.get(id)
  }

  setAside({ seq, id }: Pick<QueuedAction, 'seq' | 'id'>, error: unknown): void {
    this.parsed.delete(seq)
    this.broken.set(seq, id)
    this.aside.note(id, error)
  }

  private async readTimely(): Promise<QueuedAction[]> {
    const now = Date.now()
    const entries = await listQueue(this.db, this.chainId)
    const timely = entries.filter(({ expiresAt }) => expiresAt === null || expiresAt > now)
    if (timely.length < entries.length) await dropExpiredActions(this.db, this.chainId, now, this.dropsFrom)
    for (const [seq, id] of this.broken) {
      if (timely.some((entry) => entry.seq === seq)) continue
      this.broken.delete(seq)
      this.aside.clear(id)
    }
    await this.load(timely.map(({ seq }) => seq))
    const actions = timely.flatMap(({ seq, expiresAt }) => {
      const action = this.parsed.get(seq)
      // An action that is queued again no longer expires.
      if (action) action.expiresAt = expiresAt ?? undefined
      if (action) action.alone = action.repaidBy !== undefined || this.suspects.has(action.id)
      return action ?? []
    })
    this.parsed = new Map(actions.map((action) => [action.seq, action]))
    return actions
  }

  private async load(seqs: readonly number[]): Promise<void> {
    const missing = seqs.filter((seq) => !this.parsed.has(seq) && !this.aside.isWaiting(this.broken.get(seq) ?? ''))
    const [first, last] = [missing[0], missing.at(-1)]
    if (first === undefined || last === undefined) return
    const wanted = new Set(missing)
    for (const row of await queuedRows(this.db, this.chainId, { first, last })) {
      try {
        if (wanted.has(row.seq)) this.parsed.set(row.seq, parse(row))
      } catch (error) {
        this.setAside(row, error)
      }
    }
  }
}
