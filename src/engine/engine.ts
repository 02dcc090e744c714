import type { Chains } from '../chain/evm/chain.ts'
import type { Config } from '../config/schema.ts'
import { isTransient } from '../domain/errors.ts'
import { type Intent, isFinal, ownerOf } from '../domain/intent.ts'
import { distinctClosures } from '../domain/lane.ts'
import { inTurns } from '../domain/turns.ts'
import { lossRememberedMs } from '../layers/inventory/settler/exposure-book.ts'
import type { Logger } from '../runtime/log.ts'
import { type BackgroundJob, runLoop } from '../runtime/loop.ts'
import { SetAside } from '../runtime/set-aside.ts'
import { actionsOf, outcomesTopic, signedTopic } from '../store/actions.ts'
import { storeClosures } from '../store/closures.ts'
import type { Database } from '../store/database.ts'
import { commitStep, unpaidIntentIds } from '../store/intent-steps.ts'
import { findIntent, findIntentState, intentTopic, markOf, scanUnfinished } from '../store/intents.ts'
import { toJson } from '../store/json.ts'
import { type IntentView, type Settlers, settlerFor } from './settler.ts'

type EngineDeps = { db: Database; chains: Chains; config: Pick<Config, 'credit'>; settlers(): Settlers; log: Logger }

/** What was last read of an intent. It only saves work: after a restart everything is read again. */
type Memo = { mark: string; view: IntentView; dueAt: number }

const recheckMs = 1000
const retryMs = 250
/** Signals say which intents changed, but they can be lost. Under `retryMs`, so that every timed pass scans. */
const scanEveryMs = 200
/** Many intents are scanned less often, so that the rows read each second do not grow with them. */
const scanMsPerIntent = 10
const longestScanGapMs = 10_000
/** An intent that is older than this when it is first read may have had a life that its rows do not show. */
const newForMs = 5000

class Engine {
  private readonly deps: EngineDeps
  private readonly settlers: Settlers
  private readonly stop: AbortSignal
  private readonly memos = new Map<string, Memo>()
  private readonly advancing = new Map<string, Promise<void>>()
  /** Intents that a pass skipped because they were being advanced. */
  private readonly skipped = new Set<string>()
  /** Intents to read again. */
  private readonly changed = new Set<string>()
  private readonly aside: SetAside
  private readonly startedAt = Date.now()
  private published: string | undefined
  private publishedAt = 0
  private scannedAt = Number.NEGATIVE_INFINITY
  private lossesRecalled = false

  constructor(deps: EngineDeps, stop: AbortSignal) {
    this.deps = deps
    this.settlers = deps.settlers()
    this.stop = stop
    this.aside = new SetAside(deps.log, 'intent')
  }

  async run(): Promise<void> {
    const { db, chains, config, log } = this.deps
    await runLoop(
      {
        name: 'engine',
        log,
        intervalMs: retryMs,
        wakeOn: (wake) => [
          db.listen(intentTopic, (id) => this.noteChange(ownerOf(id), wake)),
          ...(config.credit ? [outcomesTopic, signedTopic] : [outcomesTopic]).map((topic) =>
            db.listen(topic, (owner) => this.noteChange(owner, wake)),
          ),
          ...[...chains.values()].map((chain) => chain.heads.onHead(() => this.anyAwaitsBlocks() && wake())),
        ],
        pass: (wake) => this.pass(wake),
      },
      this.stop,
    )
    await Promise.all(this.advancing.values())
  }

  private noteChange(owner: string, wake: () => void): void {
    if (!owner.startsWith(ownerOf(''))) return
    this.changed.add(owner.slice(ownerOf('').length))
    wake()
  }

  private anyAwaitsBlocks(): boolean {
    return this.advancing.size > 0 || [...this.memos.values()].some((memo) => memo.dueAt === 0)
  }

  /** Starts each due intent and does not wait for it, so that a slow chain delays only its own intents. */
  private async pass(wake: () => void): Promise<void> {
    if (this.deps.config.credit && !this.lossesRecalled) await this.recallLosses()
    const busy = new Set(this.advancing.keys())
    for (const id of busy) this.skipped.add(id)
    const scanGapMs = Math.min(longestScanGapMs, Math.max(scanEveryMs, scanMsPerIntent * this.memos.size))
    const scans = performance.now() - this.scannedAt >= scanGapMs
    if (scans) await this.scan()
    const stale = [...this.changed].filter((id) => !busy.has(id) && !this.aside.isWaiting(id))
    for (const id of stale) this.changed.delete(id)
    await this.refreshAll(stale)

    const now = Date.now()
    const due = [...this.memos].filter(([id, memo]) => !busy.has(id) && memo.dueAt <= now && !this.aside.isWaiting(id))
    for (const [id, memo] of inTurns(due, ([, { view }]) => view.intent.route.projectId)) {
      const done = this.advance(memo).finally(() => {
        this.advancing.delete(id)
        if (this.skipped.delete(id)) wake()
      })
      this.advancing.set(id, done)
    }
    if (scans || performance.now() - this.publishedAt >= recheckMs) await this.publishClosures()
  }

  private async publishClosures(): Promise<void> {
    this.publishedAt = performance.now()
    const aside = new Set(this.aside.ids)
    const found = [...this.memos].flatMap(([id, { view }]) =>
      aside.has(id) ? [] : (this.settlers[view.intent.route.layer]?.closures?.(view) ?? []),
    )
    const closures = distinctClosures(found)
    const text = JSON.stringify(closures)
    if (text !== this.published && !this.stop.aborted) await storeClosures(this.deps.db, closures)
    this.published = text
  }

  private async scan(): Promise<void> {
    const startedAt = performance.now()
    const marks = await scanUnfinished(this.deps.db)
    for (const id of this.memos.keys()) if (!marks.has(id)) this.memos.delete(id)
    for (const id of this.aside.ids) if (!marks.has(id)) this.aside.clear(id)
    for (const [id, mark] of marks) if (this.memos.get(id)?.mark !== mark) this.changed.add(id)
    this.scannedAt = startedAt
  }

  /** No intent may advance while the database keeps another unread, as the exposure would count too little. */
  private async refreshAll(ids: readonly string[]): Promise<void> {
    let outage: unknown
    const refreshes = ids.map((id) =>
      this.refresh(id).catch((error: unknown) => {
        if (isTransient(error)) {
          this.changed.add(id)
          outage = error
          return
        }
        // Without a memo, the scan has it read again.
        this.memos.delete(id)
        this.aside.note(id, error)
      }),
    )
    await Promise.all(refreshes)
    if (outage) throw outage
  }

  private async viewOf(intent: Intent): Promise<IntentView> {
    const actions = await actionsOf(this.deps.db, ownerOf(intent.id))
    return { intent, actions: new Map(actions.map((action) => [action.name, action])) }
  }

  private async recallLosses(): Promise<void> {
    const { db } = this.deps
    for (const id of await unpaidIntentIds(db, Date.now() - lossRememberedMs)) {
      try {
        const intent = await findIntent(db, id)
        if (intent) this.settlers[intent.route.layer]?.observe?.(await this.viewOf(intent))
      } catch (error) {
        if (isTransient(error)) throw error
        this.aside.note(id, error)
      }
    }
    this.lossesRecalled = true
  }

  private async refresh(id: string): Promise<void> {
    const { db } = this.deps
    const known = this.memos.get(id)
    // The intent is read before its actions. If a step lands between the two, the version is stale and nothing commits.
    const state = known && (await findIntentState(db, id))
    const intent = known && state ? { ...known.view.intent, ...state } : await findIntent(db, id)
    if (!intent || isFinal(intent.progress.status)) return void this.memos.delete(id)
    const inherited = known
      ? known.view.inherited || intent.version < known.view.intent.version
      : intent.version > 1 || intent.createdAt <= Math.max(this.startedAt, Date.now() - newForMs)
    const view = { ...(await this.viewOf(intent)), inherited }
    const mark = markOf(intent.version, [...view.actions.values()])
    this.memos.set(id, { mark, view, dueAt: 0 })
    this.settlers[intent.route.layer]?.observe?.(view)
  }

  private async advance(memo: Memo): Promise<void> {
    const { id } = memo.view.intent
    try {
      await this.takeStep(memo)
      this.aside.clear(id)
    } catch (error) {
      memo.dueAt = Date.now() + retryMs
      if (!this.stop.aborted) this.aside.note(id, error)
    }
  }

  private async takeStep(memo: Memo): Promise<void> {
    const { db, log } = this.deps
    const { intent } = memo.view
    const step = await settlerFor(this.settlers, intent.route.layer).advance(memo.view)
    memo.dueAt = step.awaitsBlocks ? 0 : Date.now() + Math.max(recheckMs, step.idleMs ?? 0)
    const acts = (step.queue?.length ?? 0) + (step.drop?.length ?? 0) > 0
    if (this.stop.aborted || (!acts && toJson(step.progress) === toJson(intent.progress))) return
    const next = await commitStep(db, intent, step)
    const { status, failureReason } = step.progress
    if (next && status !== intent.progress.status)
      log.info({ intentId: intent.id, status, failureReason }, 'Intent changed')
  }
}

/** The one loop that advances every unfinished intent, so that recovery after a crash is the normal path. */
export function engineJob(deps: EngineDeps): BackgroundJob {
  return { name: 'engine', run: (stop) => new Engine(deps, stop).run() }
}
