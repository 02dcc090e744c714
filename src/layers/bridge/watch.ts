import { LRUCache } from 'lru-cache'
import type { Chain } from '../../chain/evm/chain.ts'
import { type Answers, readMerged } from '../../chain/evm/merged-reads.ts'
import type { Read } from '../../chain/evm/multicall-codec.ts'
import { isFinalBlock } from '../../chain/evm/receipts.ts'
import type { Evidence } from '../../domain/intent.ts'
import { type Done, legOfLog } from '../../engine/legs.ts'
import { createLogFinder, type Search } from './events.ts'

type Watched = { reads: readonly Read[]; startedAt: number; askedAt: number; readAt: number; answers: Promise<Answers> }

const mostWatched = 100_000
const forgetAfterMs = 5000

/** A second for a transfer's first minute, doubling with its age up to 32. Powers of two fall due together. */
function paceMs(ageMs: number): number {
  return 1000 * 2 ** Math.min(5, Math.floor(Math.log2(Math.max(1, ageMs / 30_000))))
}

function isDue({ startedAt, readAt }: Watched, now: number): boolean {
  const pace = paceMs(now - startedAt)
  return Math.floor(now / pace) !== Math.floor(readAt / pace)
}

/** What a tracker remembers of its transfers, so that one that merely waits costs no call of its own. */
export class TransferWatch {
  private readonly watched = new Map<Chain, Map<string, Watched>>()
  private readonly deliveries = new LRUCache<string, Done & { blockNumber: number }>({ max: mostWatched })
  private readonly findLog = createLogFinder()

  /** A transfer's state, as recent as its age calls for. The first that is due reads for all that are. */
  read(chain: Chain, key: string, startedAt: number, reads: readonly Read[]): Promise<Answers> {
    const all = this.watched.get(chain) ?? new Map<string, Watched>()
    this.watched.set(chain, all)
    const now = Date.now()
    const own = all.get(key)
    if (!own) {
      const answers = readMerged(chain, reads)
      all.set(key, { reads, startedAt, askedAt: now, readAt: now, answers })
      return answers
    }
    own.askedAt = now
    if (!isDue(own, now)) return own.answers
    for (const [name, other] of all) {
      if (!isDue(other, now)) continue
      if (now - other.askedAt > forgetAfterMs) all.delete(name)
      else {
        other.readAt = now
        other.answers = readMerged(chain, other.reads)
        // A failure is for those who ask, and nobody may.
        other.answers.catch(() => undefined)
      }
    }
    return own.answers
  }

  /** The delivery that was found before, unless a reorg has undone it. */
  async delivery(chain: Chain, key: string): Promise<Done | undefined> {
    const known = this.deliveries.get(key)
    if (!known || known.final) return known
    await chain.heads.current()
    if ((await chain.heads.hashAt(known.blockNumber)) === known.blockHash) {
      const delivery = { ...known, final: await isFinalBlock(chain, known) }
      this.deliveries.set(key, delivery)
      return delivery
    }
    this.deliveries.delete(key)
    this.watched.get(chain)?.delete(key)
    return undefined
  }

  /** Looks for the log of a delivery that the state shows. `earlier` is the delivery as it was last stored. */
  async findDelivery(chain: Chain, search: Search, earlier: Evidence | undefined): Promise<Done | undefined> {
    const log = await this.findLog(chain, search)
    if (!log) return undefined
    const delivery = { ...(await legOfLog(chain, log, earlier)), blockNumber: log.blockNumber }
    this.deliveries.set(search.key, delivery)
    return delivery
  }
}
