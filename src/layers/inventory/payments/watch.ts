import type { Chain } from '../../../chain/evm/chain.ts'
import type { BlockId } from '../../../chain/evm/heads/heads.ts'
import type { Config } from '../../../config/schema.ts'
import { isTransient } from '../../../domain/errors.ts'
import { servedOn } from '../../../protocol/deployments.ts'
import type { Logger } from '../../../runtime/log.ts'
import { type BackgroundJob, runLoop } from '../../../runtime/loop.ts'
import type { Database } from '../../../store/database.ts'
import { awaitedTopic, firstAwaitedBlock, markPaid, sweepPayments } from '../../../store/payments.ts'
import { quotePaidBy } from './match.ts'

type Deps = { db: Database; config: Pick<Config, 'pricing'>; log: Logger }

/** The last block that was read once, twice, and again when it was final. */
type Cursor = { once: number; twice: number; final: number; head?: BlockId }

const intervalMs = 1000
const sweepEveryMs = 5000
/** In case a signal is lost. */
const idleLookMs = 10_000

/**
 * Finds payments in the escrows' logs. Each block is read twice while it is new, because one reply may be wrongly empty,
 * and once more when it is final. After a restart the reading begins at the oldest quote that waits.
 */
class PaymentWatcher {
  private readonly deps: Deps
  private readonly chain: Chain
  private cursor: Cursor | undefined
  private sweptAt = 0
  idleUntil = 0

  constructor(deps: Deps, chain: Chain) {
    this.deps = deps
    this.chain = chain
  }

  async pass(): Promise<void> {
    if (!this.cursor && Date.now() < this.idleUntil) return
    this.idleUntil = Date.now() + idleLookMs
    const first = await firstAwaitedBlock(this.deps.db, this.chain.id)
    if (first === undefined) {
      this.cursor = undefined
      return
    }
    this.cursor ??= { once: first - 1, twice: first - 1, final: first - 1 }
    await this.readNew(this.cursor)
    if (Date.now() - this.sweptAt >= sweepEveryMs) await this.sweep(this.cursor)
  }

  private async readNew(cursor: Cursor): Promise<void> {
    const { heads } = this.chain
    const head = await heads.current()
    if (cursor.head && cursor.head.blockHash !== head.hash && !(await heads.isCanonical(cursor.head)))
      Object.assign(cursor, { once: cursor.final, twice: cursor.final, head: undefined })
    await this.read(cursor.twice + 1, head.number)
    cursor.twice = Math.min(cursor.once, head.number)
    cursor.once = head.number
    cursor.head = { blockNumber: head.number, blockHash: head.hash }
  }

  /** A quote is forgotten only when every block that could hold its payment has been read for the last time. */
  private async sweep(cursor: Cursor): Promise<void> {
    const { chain, deps } = this
    const through = Math.min(cursor.twice, await chain.heads.finalNumber())
    const block = through > cursor.final ? await chain.heads.blockAt(through) : undefined
    if (block) {
      await this.read(cursor.final + 1, through)
      cursor.final = through
    }
    // A chain that makes no blocks never passes a deadline. By this time the payer can take a refund unaided.
    const isAllRead = cursor.twice === cursor.once
    const refundable = isAllRead ? Math.floor(Date.now() / 1000) - deps.config.pricing.refundDelaySeconds : 0
    const before = Math.max(block?.timestamp ?? 0, refundable)
    while (await sweepPayments(deps.db, chain.id, before));
    this.sweptAt = Date.now()
  }

  private async read(first: number, last: number): Promise<void> {
    const { db, log: logger } = this.deps
    for (const deployment of servedOn(this.chain))
      for (let from = first; from <= last; ) {
        const { logs, through } = await this.chain.logs.next(deployment.filterFor('opened'), from, last)
        for (const log of logs) {
          const found = await quotePaidBy(db, deployment, log).catch((err: unknown) => {
            if (isTransient(err)) throw err
            logger.warn({ err, txHash: log.txHash }, 'The quote of a payment cannot be read')
          })
          if (found?.isNew) await markPaid(db, found.fillId, found.amount)
        }
        from = through + 1
      }
  }
}

/** It asks the chain nothing while no quote waits. */
export function watchPaymentsJob(deps: Deps, chain: Chain): BackgroundJob {
  const name = `payments:${chain.id}`
  return {
    name,
    run(stop) {
      const watcher = new PaymentWatcher(deps, chain)
      // A new quote does not start a pass, or the calls would grow with the quotes.
      const onQuote = (chainId: string): void => {
        if (chainId === `${chain.id}`) watcher.idleUntil = 0
      }
      const wakeOn = (): (() => void)[] => [deps.db.listen(awaitedTopic, onQuote)]
      return runLoop({ name, log: deps.log, intervalMs, wakeOn, pass: () => watcher.pass() }, stop)
    },
  }
}
