import { requireChain } from '../../chain/evm/chain.ts'
import type { Deposit } from '../../domain/deposit.ts'
import { asBelayError, hasCode } from '../../domain/errors.ts'
import { inTurns } from '../../domain/turns.ts'
import { type BackgroundJob, runLoop } from '../../runtime/loop.ts'
import { SetAside } from '../../runtime/set-aside.ts'
import { outcomesTopic } from '../../store/actions.ts'
import { findDeposit } from '../../store/deposits/search.ts'
import { applyStep, type DepositStep, depositTopic } from '../../store/deposits/steps.ts'
import { awaitingDeposits, type DepositRef, dueDeposits } from '../../store/deposits/work.ts'
import { intentTopic } from '../../store/intents.ts'
import type { DepositDeps } from '../deps.ts'
import { hasCaughtUp } from '../tracing/catch-up.ts'
import { failure, heldUp, isWorthWaitingFor } from './failures.ts'
import { followPull, followRefund } from './follow-action.ts'
import { followIntent } from './follow-intent.ts'
import { followTrace } from './follow-trace.ts'
import { Holdups } from './holdups.ts'
import { startDeposit } from './start.ts'

/** One account's work on one chain. */
type Turn = { key: string; chainId: number; projectId: string; ids: string[] }

const duePerPass = 200
const depositsPerTurn = 8
const mostAtOnceOnChain = 16

function turnsOf(refs: readonly DepositRef[]): Turn[] {
  const turns = new Map<string, Turn>()
  for (const { id, chainId, account, projectId } of refs) {
    const key = `${chainId}:${account}`
    const turn = turns.get(key) ?? { key, chainId, projectId, ids: [] }
    turn.ids.push(id)
    turns.set(key, turn)
  }
  return [...turns.values()]
}

class Processor {
  private readonly deps: DepositDeps
  private readonly setAside: SetAside
  /** By chain and account: one account's deposits advance one at a time, as they share its balance. */
  private readonly advancing = new Map<string, Turn & { done: Promise<void> }>()
  private readonly holdups = new Holdups()
  private anyAwaits = false
  private wasCrowded = false

  constructor(deps: DepositDeps) {
    this.deps = deps
    this.setAside = new SetAside(deps.log, 'deposit')
  }

  async run(stop: AbortSignal): Promise<void> {
    const { db, log } = this.deps
    const wakeOn = (wake: () => void): (() => void)[] => [
      db.listen(depositTopic, wake),
      ...[intentTopic, outcomesTopic].map((topic) => db.listen(topic, () => this.anyAwaits && wake())),
    ]
    await runLoop({ name: 'deposits', log, intervalMs: 250, wakeOn, pass: (wake) => this.pass(wake) }, stop)
    await Promise.all([...this.advancing.values()].map(({ done }) => done))
  }

  /** Starts work and does not wait for it, so that a slow chain delays only its own deposits. */
  private async pass(wake: () => void): Promise<void> {
    const { db } = this.deps
    const limit = duePerPass + this.setAside.ids.length
    const [awaiting, due] = await Promise.all([awaitingDeposits(db), dueDeposits(db, Date.now(), limit)])
    this.anyAwaits = awaiting.length > 0
    const refs = [...awaiting.filter(({ mayMove }) => mayMove), ...due]
    const wanted = turnsOf(refs.filter(({ id }) => !this.setAside.isWaiting(id)))
    const waiting = wanted.filter(({ key }) => !this.advancing.has(key))
    this.wasCrowded ||= waiting.length < wanted.length
    // Turns under way are dealt first, so a free place goes to the project that holds the fewest.
    for (const turn of inTurns<Turn>(
      [...this.advancing.values(), ...waiting],
      (it) => `${it.chainId}:${it.projectId}`,
    )) {
      if (this.advancing.has(turn.key)) continue
      if (this.loadOn(turn.chainId) < mostAtOnceOnChain) this.begin(turn, wake)
      else this.wasCrowded = true
    }
  }

  private loadOn(chainId: number): number {
    return [...this.advancing.values()].filter((turn) => turn.chainId === chainId).length
  }

  private begin(turn: Turn, wake: () => void): void {
    const done = this.advanceAll(turn.ids).then((moved) => {
      this.advancing.delete(turn.key)
      if (moved && (this.wasCrowded || turn.ids.length > depositsPerTurn)) wake()
      this.wasCrowded &&= this.advancing.size > 0
    })
    this.advancing.set(turn.key, { ...turn, done })
  }

  /** Deposits that only wait do not use up the turn. */
  private async advanceAll(ids: string[]): Promise<boolean> {
    let moves = 0
    for (const id of ids) {
      if (moves === depositsPerTurn) break
      await this.setAside.attempt(id, async () => {
        if (await this.advance(id)) moves++
      })
    }
    return moves > 0
  }

  private async advance(id: string): Promise<boolean> {
    const { db, log, chains } = this.deps
    const deposit = await findDeposit(db, id)
    if (!deposit || (!deposit.awaits && (deposit.dueAt ?? Number.POSITIVE_INFINITY) > Date.now())) return true
    const chain = chains.get(deposit.chainId)
    if (!deposit.awaits && chain && !(await hasCaughtUp(db, chain))) return false
    const step = await this.nextStep(deposit)
    if (!step) return !deposit.awaits
    try {
      const { status, detail } = await db.write((tx) => applyStep(tx, deposit, step))
      if (status !== deposit.status) log.info({ depositId: id, status, code: detail.problem?.code }, 'Deposit changed')
      return true
    } catch (error) {
      if (hasCode(error, 'conflict')) return false
      throw error
    }
  }

  private async nextStep(deposit: Deposit): Promise<DepositStep | undefined> {
    const { chains, config, log } = this.deps
    if (deposit.awaits === 'intent') return followIntent(this.deps, deposit)
    if (deposit.awaits === 'pull') return followPull(this.deps, deposit)
    if (deposit.awaits === 'refund') return followRefund(this.deps, deposit)
    let hasFunds = false
    try {
      const { isTraced, isTraceOnly } = deposit.detail
      const chain = isTraced || isTraceOnly ? requireChain(chains, deposit.chainId) : chains.get(deposit.chainId)
      const traced = chain && (await followTrace(this.deps, chain, deposit))
      if (traced) return traced
      hasFunds = true
      const holdup = this.holdups.of(deposit)
      if (holdup) return heldUp(deposit, holdup)
      const step = await startDeposit(this.deps, deposit)
      if (!step) this.holdups.clear(deposit)
      return step
    } catch (err) {
      const known = asBelayError(err)
      if (known && isWorthWaitingFor(known)) {
        if (!deposit.detail.waitingSince) log.info({ depositId: deposit.id, reason: known.message }, 'A deposit waits')
        this.holdups.note(deposit, known)
        return heldUp(deposit, known)
      }
      // A deposit that may have been delivered must not be called failed.
      if (!hasFunds) throw err
      log.error({ err, depositId: deposit.id }, 'A deposit met an unexpected error')
      return failure(config.deposits, deposit, { code: 'INTERNAL-1', message: 'An internal error occurred.' })
    }
  }
}

/** The one loop that advances every open deposit. */
export function processorJob(deps: DepositDeps): BackgroundJob {
  return { name: 'deposits', run: (stop) => new Processor(deps).run(stop) }
}
