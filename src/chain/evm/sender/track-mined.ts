import type { Hex } from 'viem'
import { type MinedSlot, minedSlots, transactionIn } from '../../../store/live-transactions.ts'
import { recordFinal, recordReorged } from '../../../store/transactions.ts'
import type { Chain } from '../chain.ts'
import type { SenderContext } from './attempts.ts'
import { settleAll } from './track.ts'

/** Even a provider that allows only this many blocks in a range then needs fewer calls than there are blocks to read. */
const narrowestLogRange = 10

const heightOf = (slot: MinedSlot): number => slot.inclusion.blockNumber

/** The hash that the chain has at each transaction's height. A node that lags has none. */
async function readHashes(
  chain: Chain,
  slots: readonly MinedSlot[],
  { trustsLinks }: { trustsLinks: boolean },
): Promise<Map<number, Hex | undefined>> {
  const { heads, logs, contracts } = chain
  const hashes = new Map(slots.map(heightOf).map((at) => [at, trustsLinks ? heads.linkedHash(at) : undefined]))
  const unread = (): number[] => [...hashes].flatMap(([height, hash]) => (hash ? [] : height)).sort((a, b) => a - b)
  const heights = unread()
  const [from = 0, to = 0] = [heights[0], heights.at(-1)]
  if (!heads.isLocal && heights.length > 1 && to - from < narrowestLogRange * heights.length) {
    // The treasury's logs name all of these blocks in one reply. They can only confirm, as a reply may lack some.
    const filter = { address: contracts.treasury, topics: [contracts.codec.runTopic] }
    const shown = new Set((await logs.between(filter, from, to).catch(() => [])).map((log) => log.blockHash))
    for (const { inclusion } of slots)
      if (shown.has(inclusion.blockHash)) hashes.set(inclusion.blockNumber, inclusion.blockHash)
  }
  await settleAll(unread().map(async (height) => hashes.set(height, (await heads.blockAt(height))?.hash)))
  return hashes
}

/**
 * Follows mined transactions until they are final, and reopens those that a reorg undoes. Blocks that were seen on one
 * chain stand for as long as the newest of them does, so one check covers all that merely wait. A block is checked by
 * itself twice: when it joins them, and when it has become final.
 */
export class MinedTracker {
  private readonly context: SenderContext
  private covered = new Set<Hex>()
  private checked: string | undefined
  private checkedAt = Number.NEGATIVE_INFINITY

  constructor(context: SenderContext) {
    this.context = context
  }

  async check(again: () => void): Promise<void> {
    const { chain, db } = this.context
    const { heads } = chain
    if (!heads.isLocal && performance.now() - this.checkedAt < 0.9 * heads.idleGapMs) return
    this.checkedAt = performance.now()
    const all = await minedSlots(db, chain.id)
    if (all.length === 0) return
    const head = await heads.current()
    // A node that lacks the finality tag must not also hide reorgs.
    const finality = heads.finalNumber()
    const lastFinal = await finality.catch(() => -1)
    const state = `${head.hash} ${lastFinal} ${all.reduce((sum, { version }) => sum ^ version, all.length)}`
    if (state !== this.checked) {
      const mined = all.filter((slot) => heightOf(slot) <= Math.max(head.number, lastFinal))
      const complete = await settleAll([
        this.settle(mined.filter((slot) => heightOf(slot) <= lastFinal)),
        this.watch(
          mined.filter((slot) => heightOf(slot) > lastFinal),
          again,
        ),
      ])
      this.checked = complete.includes(false) ? undefined : state
    }
    await finality
  }

  /** Parent hashes prove a block's depth below the head, but nothing of the chain that a tag names. */
  private async settle(slots: readonly MinedSlot[]): Promise<boolean> {
    const { chain, db } = this.context
    const hashes = await readHashes(chain, slots, { trustsLinks: !chain.config.finalityTag })
    const standing = await this.reopenOrphans(slots, hashes)
    await settleAll(
      standing.map(async (slot) => {
        const transaction = await transactionIn(db, slot)
        if (transaction) await recordFinal(db, transaction)
      }),
    )
    return standing.length === slots.length
  }

  private async watch(slots: readonly MinedSlot[], again: () => void): Promise<boolean> {
    const isCovered = ({ inclusion }: MinedSlot): boolean => this.covered.has(inclusion.blockHash)
    const covered = slots.filter(isCovered).sort((a, b) => heightOf(b) - heightOf(a))
    const [newest] = covered
    const asked = [...covered.slice(0, 1), ...slots.filter((slot) => !isCovered(slot))]
    const hashes = await readHashes(this.context.chain, asked, { trustsLinks: true })
    const newestHash = newest && hashes.get(heightOf(newest))
    const isBroken = newestHash !== undefined && newestHash !== newest?.inclusion.blockHash
    // Before the rows change, so that a failed write cannot leave the older blocks covered by an orphan.
    if (isBroken) this.covered.clear()
    const standing = await this.reopenOrphans(asked, hashes)
    if (isBroken) {
      this.checkedAt = Number.NEGATIVE_INFINITY
      again()
    } else if (!newest || newestHash)
      this.covered = new Set([...covered, ...standing].map(({ inclusion }) => inclusion.blockHash))
    return standing.length === asked.length
  }

  /** Gives the transactions whose blocks stand. After a real reorg another block soon takes an empty height. */
  private async reopenOrphans(slots: readonly MinedSlot[], hashes: Map<number, Hex | undefined>): Promise<MinedSlot[]> {
    const { chain, db, log } = this.context
    const stands = (slot: MinedSlot): boolean => hashes.get(heightOf(slot)) === slot.inclusion.blockHash
    const orphans = slots.filter((slot) => hashes.get(heightOf(slot)) && !stands(slot))
    await settleAll(
      orphans.map(async (slot) => {
        const { txHash, blockNumber } = slot.inclusion
        const transaction = await transactionIn(db, slot)
        if (!transaction) return
        log.warn({ chainId: chain.id, txHash, blockNumber }, 'A mined transaction has left the chain')
        await recordReorged(db, transaction)
      }),
    )
    return slots.filter(stands)
  }
}
