import { type Address, numberToHex } from 'viem'
import type { Attempt, LiveTransaction } from '../../../domain/transaction.ts'
import { alert } from '../../../runtime/log.ts'
import { recordAttempt, recordSuperseded } from '../../../store/transactions.ts'
import { feeCap, readGasCosts } from '../gas/costs.ts'
import type { Head } from '../heads/heads.ts'
import {
  type Answer,
  bodyOf,
  broadcast,
  isAboutContent,
  patienceMs,
  type SenderContext,
  signAttempt,
  takeUrgentAnswer,
  voidBody,
} from './attempts.ts'
import { commit, mostFeePerGas } from './commitments.ts'
import { fateAfterVoid, mustGiveUpNonce } from './culprit.ts'
import { signAndSend } from './dispatch.ts'
import { bumpedFees, openingFees } from './fees.ts'

/** What was seen of an unmined transaction. Losing it in a crash only means waiting again. */
type Watch = {
  tendedAt: number
  firstSeenAt: number
  stuckReported?: boolean
  /** A node has taken the bytes again. Some say so every time, and never that they hold them already. */
  resent?: boolean
  nonceTakenAtBlock?: number
  gapSeen?: boolean
  capReported?: boolean
  /** The last answer, and for how many rounds in a row it has stood while the transaction was next. */
  standing?: { answer: Answer; rounds: number }
}

const mostGapsAtOnce = 16
const roundsUntilStuck = 30

function slotKey({ sender, nonce }: LiveTransaction): string {
  return `${sender}:${nonce}`
}

/** Gets transactions moving that have waited for about two blocks: dropped, underpriced, behind a gap or displaced. */
export class Rescue {
  private readonly context: SenderContext
  private readonly patienceMs: number
  private watches = new Map<string, Watch>()

  constructor(context: SenderContext) {
    this.context = context
    this.patienceMs = patienceMs(context.chain)
  }

  /** `live` holds at least the unmined transactions and each key's newest mined one, and `unmined` those that have no receipt. */
  async tend(unmined: readonly LiveTransaction[], live: readonly LiveTransaction[], head: Head): Promise<void> {
    const watched = unmined.map((transaction) => {
      const watch = this.watches.get(slotKey(transaction)) ?? {
        tendedAt: latest(transaction).signedAt,
        firstSeenAt: Date.now(),
      }
      return { transaction, watch }
    })
    this.watches = new Map(watched.map(({ transaction, watch }) => [slotKey(transaction), watch]))
    const minedCounts = new Map<Address, number>()
    for (const { transaction, watch } of watched) {
      const urgent = takeUrgentAnswer(latest(transaction))
      if (urgent) await this.heed(transaction, watch, urgent)
      if (urgent || Date.now() - watch.tendedAt < this.patienceMs) continue
      watch.tendedAt = Date.now()
      this.reportIfStuck(transaction, watch)
      const minedCount =
        minedCounts.get(transaction.sender) ?? (await this.context.keys.minedCountOf(transaction.sender))
      minedCounts.set(transaction.sender, minedCount)
      if (transaction.nonce < minedCount) await this.giveUpIfDisplaced(transaction, watch, head)
      else {
        watch.nonceTakenAtBlock = undefined
        await this.closeGap(transaction, watch, live, minedCount)
        await this.push(transaction, watch, { head, isNext: transaction.nonce === minedCount })
      }
    }
  }

  private reportIfStuck(transaction: LiveTransaction, watch: Watch): void {
    const { chain, log } = this.context
    const stuckAt = watch.firstSeenAt + (roundsUntilStuck + chain.config.finalityDepth) * this.patienceMs
    if (watch.stuckReported || Date.now() < stuckAt) return
    watch.stuckReported = true
    const facts = { chainId: chain.id, key: transaction.sender, txHash: latest(transaction).hash }
    alert(log, 'transaction-stuck', facts, 'A transaction has no receipt after many rebroadcasts')
  }

  /**
   * The nonce is used and none of our hashes has a receipt. A lagging node looks the same, so the actions are queued
   * again only once that has lasted to finality and the treasury's logs do not show them either.
   */
  private async giveUpIfDisplaced(transaction: LiveTransaction, watch: Watch, head: Head): Promise<void> {
    const { chain, db, log } = this.context
    const { finalityDepth } = chain.config
    if (watch.nonceTakenAtBlock === undefined) {
      watch.nonceTakenAtBlock = (await chain.heads.refresh()).number
      return
    }
    if (watch.nonceTakenAtBlock > (await chain.heads.finalNumber())) return
    // The count and the logs must speak of the same blocks.
    const count = await chain.rpc.request('eth_getTransactionCount', [transaction.sender, numberToHex(head.number)])
    if (Number(count) <= transaction.nonce) return
    const filter = {
      address: chain.contracts.treasury,
      topics: [chain.contracts.codec.runTopic, transaction.actions.map(({ id }) => id)],
    }
    const searchFrom = Math.max(0, transaction.signedAtBlock - finalityDepth)
    if (transaction.actions.length > 0 && (await chain.logs.newest(filter, searchFrom, head.number))) return
    await recordSuperseded(db, transaction)
    const facts = { chainId: chain.id, key: transaction.sender, nonce: transaction.nonce }
    alert(log, 'key-used-elsewhere', facts, 'A nonce was used by a transaction that is not ours')
  }

  /** Uses up nonces below this one that nothing holds. It takes two sightings, as a lagging node shows a false gap. */
  private async closeGap(
    transaction: LiveTransaction,
    watch: Watch,
    live: readonly LiveTransaction[],
    minedCount: number,
  ): Promise<void> {
    const key = this.context.keys.find(transaction.sender)
    const below = live.filter((other) => other.sender === transaction.sender && other.nonce < transaction.nonce)
    const firstFree = Math.max(minedCount, ...below.map((other) => other.nonce + 1))
    const confirmed = watch.gapSeen
    watch.gapSeen = firstFree < transaction.nonce
    if (!key || !confirmed) return
    for (let nonce = Math.max(firstFree, transaction.nonce - mostGapsAtOnce); nonce < transaction.nonce; nonce++)
      await signAndSend(this.context, key, { nonce, actions: [], body: await voidBody(this.context.chain, key) })
  }

  private async push(transaction: LiveTransaction, watch: Watch, turn: { head: Head; isNext: boolean }): Promise<void> {
    const attempt = latest(transaction)
    const answer = await broadcast(this.context, attempt)
    takeUrgentAnswer(attempt)
    // A node that holds the bytes while blocks go by wants more. A higher fee cannot help one that waits for its turn.
    const isHeld = answer === 'known' || (answer === 'taken' && watch.resent)
    watch.resent = answer === 'taken'
    const passedOver = isHeld && turn.isNext && turn.head.timestamp * 1000 > attempt.signedAt
    const rounds = watch.standing?.answer === answer ? watch.standing.rounds + 1 : 1
    watch.standing = turn.isNext ? { answer, rounds } : undefined
    await this.heed(transaction, watch, passedOver ? 'underpriced' : answer)
  }

  private async heed(transaction: LiveTransaction, watch: Watch, answer: Answer): Promise<void> {
    const rounds = isAboutContent(answer) ? 1 : (watch.standing?.rounds ?? 0)
    // A void that is itself too small for the node is sized anew.
    const mayVoid = !latest(transaction).void || answer === 'short-of-gas'
    if (answer === 'underpriced' || answer === 'tip-too-low') await this.replace(transaction, watch)
    else if (mayVoid && mustGiveUpNonce(answer, rounds)) await this.replace(transaction, watch, answer)
  }

  /** Signs the nonce again with higher fees. After a `refusal` that stands, a void takes the place of its content. */
  private async replace(transaction: LiveTransaction, watch: Watch, refusal?: Answer): Promise<void> {
    const key = this.context.keys.find(transaction.sender)
    if (!key) return
    const { chain, db, log } = this.context
    const previous = latest(transaction)
    const body = refusal ? await voidBody(chain, key) : bodyOf(previous)
    const [price, costs] = await Promise.all([chain.gasPrice(), readGasCosts(chain), this.context.keys.keepChecked()])
    // No pool holds a transaction that the nodes refuse, so its stand-in needs no higher fee and comes before the rest.
    const standsIn = refusal !== undefined && !previous.void
    const cap = mostFeePerGas(chain, costs, standsIn ? { ...key, committed: new Map() } : key, transaction.nonce, body)
    const fees = bumpedFees(previous, price, cap) ?? (standsIn && cap > 0n ? openingFees(price, cap) : undefined)
    if (!fees) {
      const facts = { chainId: chain.id, key: key.address, txHash: previous.hash }
      if (watch.capReported) return
      watch.capReported = true
      if (cap === feeCap(chain)) alert(log, 'fee-cap-reached', facts, 'A transaction is stuck at maxFeePerGasGwei')
      else alert(log, 'key-low-gas', facts, 'A transaction is stuck: its key cannot pay a higher fee')
      return
    }
    const voided = standsIn ? fateAfterVoid(this.context, transaction, refusal) : previous.voided
    const attempt = { ...(await signAttempt(key, transaction, body, fees)), voided }
    if (standsIn) {
      const facts = { chainId: chain.id, key: key.address, txHash: previous.hash, refusal, fate: voided?.fate }
      alert(log, 'transaction-refused', facts, 'Nodes refuse a transaction, so its nonce is freed')
    }
    watch.tendedAt = Date.now()
    await recordAttempt(db, transaction, attempt)
    // Only now, or a void that had to be signed again would count as a second refusal.
    if (voided?.fate === 'queue')
      this.context.queue.suspect(
        transaction.actions.map(({ id }) => id),
        transaction.signedAtBlock,
      )
    commit(chain, costs, key, transaction.nonce, { ...body, ...fees })
    await broadcast(this.context, attempt)
  }
}

function latest(transaction: LiveTransaction): Attempt {
  return transaction.attempts.at(-1) as Attempt
}
