import type { Hex } from 'viem'
import type { LiveTransaction } from '../../../domain/transaction.ts'
import { alert } from '../../../runtime/log.ts'
import { SetAside } from '../../../runtime/set-aside.ts'
import { dropIfQueued } from '../../../store/actions.ts'
import { type UnsettledAction, unsettledActions } from '../../../store/adoption.ts'
import { liveTransactions } from '../../../store/transactions.ts'
import { blockOlderThan } from '../block-time.ts'
import { CatchUp } from '../heads/catch-up.ts'
import type { Head } from '../heads/heads.ts'
import { runsOf } from '../runs.ts'
import { adoptRuns } from './adopt.ts'
import { patienceMs, type SenderContext } from './attempts.ts'

const lookEveryMs = 400
const overdueLookEveryMs = 10_000
/** Signing again wastes gas at worst, as a failure is checked against earlier runs. Dropping cannot be taken back. */
const needed = { toSign: { looks: 2, ms: 0 }, toDrop: { looks: 3, ms: 3000 } }
const mostPoolWaits = 10
const longestWaitMs = 60_000

/** For work that another action can have done or called off, which a search for its own id does not show. */
export type Recheck = {
  covers(action: UnsettledAction): boolean
  /** Throws unless it is sure. */
  isReplaced(owner: string): Promise<boolean>
}

/**
 * The actions that were unsettled when this sender began. The database may be a restored copy, in which an action looks
 * unsent although it has run, so the treasury's logs are asked before one is signed or dropped.
 */
export class Inheritance {
  private readonly context: SenderContext
  private readonly catchUp: CatchUp
  private readonly rechecks: readonly Recheck[]
  private readonly aside: SetAside
  private isRechecking = false
  private actions: Map<Hex, UnsettledAction> | undefined
  private firstBlock: number | undefined
  private looks = { count: 0, firstAt: 0 }
  private verdict: 'unknown' | 'may-sign' | 'may-drop' = 'unknown'
  private looking = false
  private nextLookAt = 0
  private heldSince: number | undefined
  private isOverdue = false
  private readonly searchedAt = new Map<Hex, number>()

  constructor(context: SenderContext, rechecks: readonly Recheck[]) {
    this.context = context
    this.catchUp = new CatchUp(context.chain, context.startedAt)
    this.rechecks = rechecks
    this.aside = new SetAside(context.log, 'action')
  }

  /** The block from which an action may have run unseen, or undefined if this sender has seen all of its runs. */
  async doubtfulFrom(id: Hex): Promise<number | undefined> {
    return (await this.inherited()).has(id) ? this.fromBlock() : this.context.queue.suspectSince(id)
  }

  /** Adopts what has run already, and says whether the queue may be signed now. */
  async clearsDispatch(): Promise<boolean> {
    const isClear = await this.check()
    this.context.queue.dropsFrom = this.verdict === 'may-drop' ? 0 : this.context.startedAt
    if (isClear && !this.isRechecking && this.context.queue.held.size > 0) {
      this.isRechecking = true
      // It may wait on other chains, so the rest of the queue goes on meanwhile.
      void this.aside
        .attempt('held', () => this.recheckHeld())
        .finally(() => {
          this.isRechecking = false
        })
    }
    return isClear
  }

  /** One that is signed stays held, as it is queued again if its nonce went to another transaction. */
  private async recheckHeld(): Promise<void> {
    const { chain, db, queue } = this.context
    const states = new Map((await unsettledActions(db, chain.id)).map((row) => [row.id, row]))
    // Side by side, so that a chain which hangs holds up only the actions that need it.
    const checks = [...queue.held].map(async (id) => {
      const action = states.get(id)
      if (!action) queue.held.delete(id)
      if (action?.state !== 'queued') return
      await this.aside.attempt(id, async () => {
        if (await this.rechecks.find(({ covers }) => covers(action))?.isReplaced(action.owner))
          await db.write((tx) => dropIfQueued(tx, action.owner, action.name))
        else queue.held.delete(id)
      })
    })
    await Promise.all(checks)
  }

  private async check(): Promise<boolean> {
    if (this.verdict === 'may-drop') return true
    const { chain, db } = this.context
    const inherited = await this.inherited()
    const queued = (await unsettledActions(db, chain.id)).filter(
      ({ id, state }) => state === 'queued' && inherited.has(id),
    )
    if (queued.length === 0) {
      this.verdict = 'may-drop'
      return true
    }
    // Dispatch reads the clock a moment after this does.
    const mayExpire = queued.some(({ expiresAt }) => expiresAt !== null && expiresAt < Date.now() + 1000)
    if (mayExpire || this.verdict === 'unknown') this.limitWaiting()
    else this.heldSince = undefined
    const maySign = this.verdict === 'may-sign'
    if (this.looking || (maySign && !mayExpire) || Date.now() < this.nextLookAt) return maySign
    this.looking = true
    const look = this.look(queued).finally(() => {
      this.looking = false
      this.nextLookAt = Date.now() + (this.isOverdue ? overdueLookEveryMs : lookEveryMs)
    })
    // Only the expired actions wait for the further looks.
    if (maySign) look.catch(() => undefined)
    else await look
    return this.verdict !== 'unknown'
  }

  /** Finds a transaction whose nonce was mined under a hash that the database never saw. Says whether it found one. */
  async adoptUnknownHashes(unmined: readonly LiveTransaction[], head: Head): Promise<boolean> {
    const { chain, keys } = this.context
    const now = Date.now()
    const hashes = new Set(unmined.map(({ attempts }) => attempts[0]?.hash))
    for (const hash of this.searchedAt.keys()) if (!hashes.has(hash)) this.searchedAt.delete(hash)
    for (const { sender, nonce, actions, attempts, signedAtBlock } of unmined) {
      const [first] = attempts
      if (!first || now - (this.searchedAt.get(first.hash) ?? first.signedAt) < patienceMs(chain)) continue
      this.searchedAt.set(first.hash, now)
      if ((keys.find(sender)?.minedCount ?? (await keys.minedCountOf(sender))) <= nonce) continue
      const ids = actions.map(({ id }) => id)
      const runs = await runsOf(chain, ids, signedAtBlock - chain.config.finalityDepth, head.number)
      if (await adoptRuns(this.context, runs)) return true
    }
    return false
  }

  /** Releases must not wait for ever on a provider that gives no logs. */
  private limitWaiting(): void {
    const { chain, log } = this.context
    this.heldSince ??= Date.now()
    if (this.isOverdue || Date.now() - this.heldSince < longestWaitMs) return
    this.isOverdue = true
    if (this.verdict === 'unknown') this.verdict = 'may-sign'
    alert(
      log,
      'inherited-actions-unchecked',
      { chainId: chain.id },
      'The node lags or gives no logs, so actions from before the start cannot be checked',
    )
  }

  private async inherited(): Promise<Map<Hex, UnsettledAction>> {
    if (this.actions) return this.actions
    const rows = await unsettledActions(this.context.db, this.context.chain.id)
    if (this.actions) return this.actions
    for (const row of rows) if (this.rechecks.some(({ covers }) => covers(row))) this.context.queue.held.add(row.id)
    this.actions = new Map(rows.map((row) => [row.id, row]))
    return this.actions
  }

  private async fromBlock(): Promise<number> {
    const oldest = [...(await this.inherited()).values()].reduce((at, row) => Math.min(at, row.createdAt), Date.now())
    this.firstBlock ??= await blockOlderThan(this.context.chain, oldest)
    return this.firstBlock
  }

  /** Each look covers the whole range again, as any one reply may have been empty by mistake. */
  private async look(queued: readonly UnsettledAction[]): Promise<void> {
    const { chain } = this.context
    // In this order, a transaction that leaves the pool meanwhile is in the logs.
    const isPoolClear = this.looks.count === 0 || (await this.isPoolClear())
    const head = await chain.heads.refresh()
    const ids = queued.map(({ id }) => id)
    await adoptRuns(this.context, await runsOf(chain, ids, await this.fromBlock(), head.number))
    const now = Date.now()
    this.looks = { count: this.looks.count + 1, firstAt: this.looks.firstAt || now }
    const isEnough = ({ looks, ms }: typeof needed.toSign): boolean =>
      this.looks.count >= looks && now - this.looks.firstAt >= ms
    if (isEnough(needed.toSign)) this.verdict = 'may-sign'
    if (this.catchUp.isShownBy(head) && isPoolClear && isEnough(needed.toDrop)) this.verdict = 'may-drop'
  }

  /** A forgotten transaction may still wait in the pool. One that is stuck there must not stop the chain's work. */
  private async isPoolClear(): Promise<boolean> {
    const { chain, db, keys } = this.context
    if (Date.now() - this.context.startedAt > mostPoolWaits * patienceMs(chain)) return true
    const live = await liveTransactions(db, chain.id)
    const checks = keys.all.map(async ({ address }) => {
      const pooled = Number(await chain.rpc.request('eth_getTransactionCount', [address, 'pending']))
      const stored = live.flatMap(({ sender, nonce }) => (sender === address ? nonce + 1 : []))
      return pooled <= Math.max(await keys.minedCountOf(address), ...stored)
    })
    return !(await Promise.all(checks)).includes(false)
  }
}
