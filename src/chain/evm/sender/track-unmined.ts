import type { LiveTransaction } from '../../../domain/transaction.ts'
import { frontTransactions } from '../../../store/live-transactions.ts'
import { patienceMs, type SenderContext } from './attempts.ts'
import type { Inheritance } from './inheritance.ts'
import { Rescue } from './rescue.ts'
import { settleAll, trackPending } from './track.ts'

/** After so many rounds of help, a transaction is no reason to follow each block. */
const hopefulRounds = 20

function ageOf({ attempts }: LiveTransaction): number {
  return Date.now() - (attempts.at(-1)?.signedAt ?? 0)
}

/** Asks for receipts when a block is due, beside the poll for that block, and helps what has none. */
export class UnminedTracker {
  private readonly context: SenderContext
  private readonly inheritance: Inheritance
  private readonly rescue: Rescue
  private isBlockDue = true
  private hasSent = false
  private heldBy: string | undefined

  constructor(context: SenderContext, inheritance: Inheritance) {
    this.context = context
    this.inheritance = inheritance
    this.rescue = new Rescue(context)
  }

  noteBlockDue(): void {
    this.isBlockDue = true
  }

  noteSent(): void {
    this.hasSent = true
    this.context.chain.heads.noteBroadcast()
  }

  /** Says whether anything was mined. */
  async check(again: () => void): Promise<boolean> {
    const { context, inheritance, hasSent } = this
    const { heads } = context.chain
    const isBlockDue = this.isBlockDue || heads.isLocal
    this.isBlockDue = false
    this.hasSent = false
    const live = await frontTransactions(context.db, context.chain.id)
    const pending = live.filter((transaction) => !transaction.inclusion)
    if (pending.length === 0) return false

    // A receipt that was asked for beside the head may have come from a node that did not have the block yet.
    const isNewHead = this.heldBy !== heads.last?.hash
    this.heldBy = heads.last?.hash
    const sought = pending.filter(
      (tx) => (isBlockDue && this.mayBeMined(tx)) || (isNewHead && tx.attempts.some(({ hash }) => heads.holds(hash))),
    )
    const found = await settleAll(sought.map((transaction) => trackPending(context, inheritance, transaction)))
    const unmined = pending.filter((transaction) => !found[sought.indexOf(transaction)])
    if (unmined.some((transaction) => ageOf(transaction) < hopefulRounds * patienceMs(context.chain))) heads.waitFor()
    if (found.includes(true) && isBlockDue && unmined.some((tx) => !sought.includes(tx) && this.mayBeMined(tx))) {
      this.isBlockDue = true
      again()
    } else if (isBlockDue || hasSent) {
      const head = await heads.current()
      // Only a key's next transaction can be helped on a halted chain.
      const helped = heads.isHalted ? unmined.filter((transaction) => this.mayBeMined(transaction)) : unmined
      if (await inheritance.adoptUnknownHashes(helped, head)) again()
      else await this.rescue.tend(helped, live, head)
    }
    return found.includes(true)
  }

  /** One that has waited long behind another of its key is left until that one is mined. */
  private mayBeMined(transaction: LiveTransaction): boolean {
    const { chain, keys } = this.context
    if (chain.heads.isLocal || ageOf(transaction) < 2 * patienceMs(chain)) return true
    const key = keys.find(transaction.sender)
    return !key || transaction.nonce <= key.minedCount
  }
}
