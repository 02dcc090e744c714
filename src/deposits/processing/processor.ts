import type { Deposit } from '../../domain/deposit.ts'
import { hasCode, isTransient } from '../../domain/errors.ts'
import { type Duty, runLoop } from '../../runtime/loop.ts'
import { outcomesTopic } from '../../store/actions.ts'
import { findDeposit } from '../../store/deposits/search.ts'
import { applyStep, type DepositStep, depositTopic } from '../../store/deposits/steps.ts'
import { awaitingDeposits, dueDeposits } from '../../store/deposits/work.ts'
import { intentTopic } from '../../store/intents.ts'
import type { DepositDeps } from '../deps.ts'
import { failure } from './failures.ts'
import { followPull, followRefund } from './follow-action.ts'
import { followIntent } from './follow-intent.ts'
import { startDeposit } from './start.ts'

type Ref = Pick<Deposit, 'id' | 'chainId' | 'account'>

const duePerPass = 200
const mostAtOnceOnChain = 16
const retryMs = 500
const repeatWarningAfterMs = 30_000

class Processor {
  private readonly deps: DepositDeps
  /** By chain and account: one account's deposits advance one at a time, as they share its balance. */
  private readonly advancing = new Map<string, Promise<void>>()
  private readonly loads = new Map<number, number>()
  private anyAwaits = false
  private wasCrowded = false
  private warnedAt = 0

  constructor(deps: DepositDeps) {
    this.deps = deps
  }

  async run(stop: AbortSignal): Promise<void> {
    const { db, log } = this.deps
    const wakeOn = (wake: () => void): (() => void)[] => [
      db.listen(depositTopic, wake),
      ...[intentTopic, outcomesTopic].map((topic) => db.listen(topic, () => this.anyAwaits && wake())),
    ]
    await runLoop({ name: 'deposits', log, intervalMs: 250, wakeOn, pass: (wake) => this.pass(wake) }, stop)
    await Promise.all(this.advancing.values())
  }

  /** Starts work and does not wait for it, so that a slow chain delays only its own deposits. */
  private async pass(wake: () => void): Promise<void> {
    const { db } = this.deps
    const [awaiting, due] = await Promise.all([awaitingDeposits(db), dueDeposits(db, Date.now(), duePerPass)])
    this.anyAwaits = awaiting.length > 0
    const byAccount = new Map<string, Ref[]>()
    for (const ref of [...awaiting.filter(({ mayMove }) => mayMove), ...due]) {
      const key = `${ref.chainId}:${ref.account}`
      byAccount.set(key, [...(byAccount.get(key) ?? []), ref])
    }
    for (const [key, refs] of byAccount) {
      const { chainId } = refs[0] as Ref
      const load = this.loads.get(chainId) ?? 0
      if (this.advancing.has(key) || load >= mostAtOnceOnChain) {
        this.wasCrowded = true
        continue
      }
      this.loads.set(chainId, load + 1)
      const done = this.advanceAll(refs).then((moved) => {
        this.advancing.delete(key)
        this.loads.set(chainId, (this.loads.get(chainId) ?? 1) - 1)
        if (moved && this.wasCrowded) wake()
        this.wasCrowded &&= this.advancing.size > 0
      })
      this.advancing.set(key, done)
    }
  }

  private async advanceAll(refs: Ref[]): Promise<boolean> {
    let moved = false
    for (const { id } of refs) {
      try {
        moved = (await this.advance(id)) || moved
      } catch (err) {
        if (hasCode(err, 'conflict') || Date.now() - this.warnedAt < repeatWarningAfterMs) continue
        this.warnedAt = Date.now()
        this.deps.log.warn({ err, depositId: id }, 'A deposit could not advance and will be tried again')
      }
    }
    return moved
  }

  private async advance(id: string): Promise<boolean> {
    const { db, log } = this.deps
    const deposit = await findDeposit(db, id)
    if (!deposit || (!deposit.awaits && (deposit.dueAt ?? Number.POSITIVE_INFINITY) > Date.now())) return true
    const step = await this.nextStep(deposit)
    if (!step) return !deposit.awaits
    const { status, detail } = await db.write((tx) => applyStep(tx, deposit, step))
    if (status !== deposit.status) log.info({ depositId: id, status, code: detail.problem?.code }, 'Deposit changed')
    return true
  }

  private async nextStep(deposit: Deposit): Promise<DepositStep | undefined> {
    const { db, config, log } = this.deps
    if (deposit.awaits === 'intent') return followIntent(this.deps, deposit)
    if (deposit.awaits === 'pull') return followPull(db, deposit)
    if (deposit.awaits === 'refund') return followRefund(db, deposit)
    try {
      return await startDeposit(this.deps, deposit)
    } catch (err) {
      if (isTransient(err)) return { dueAt: Date.now() + retryMs }
      log.error({ err, depositId: deposit.id }, 'A deposit met an unexpected error')
      return failure(config.deposits, deposit, { code: 'INTERNAL-1', message: 'An internal error occurred.' })
    }
  }
}

/** The one loop that advances every open deposit. */
export function processorDuty(deps: DepositDeps): Duty {
  return { name: 'deposits', run: (stop) => new Processor(deps).run(stop) }
}
