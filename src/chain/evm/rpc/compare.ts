import { numberToHex } from 'viem'
import { withDeadline } from '../../../runtime/deadline.ts'
import { rpcCall } from './call.ts'
import type { Standing, Upstream } from './upstream.ts'

type Block = { number: number; hash: string; parentHash: string; atMs: number }
type View = { upstream: Upstream; head: Block }

const usualGapMs = 30_000
const leastGapMs = 1000
const patienceMs = 2000
const toleratedLagMs = 5000
const leastToleratedBlocks = 3
/** Honest nodes can differ on the newest blocks for a moment. */
const unsettledBlocks = 2
const clockSlackMs = 3000

async function blockOf(upstream: Upstream, number: number | 'latest'): Promise<Block | undefined> {
  const params = [number === 'latest' ? number : numberToHex(number), false]
  const call = rpcCall('eth_getBlockByNumber', params, { rank: 'settlement', projects: new Set() })
  const ask = (): Promise<unknown> => upstream.ask(call)
  const raw = (await withDeadline(patienceMs, ask, () => new Error('Too slow')).catch(() => undefined)) as
    | Record<string, string>
    | undefined
  if (!raw?.hash || !Number.isSafeInteger(Number(raw.number))) return undefined
  const { hash, parentHash = '' } = raw
  return { number: Number(raw.number), hash, parentHash, atMs: Number(raw.timestamp) * 1000 }
}

/** Compares a chain's URLs now and then, and sets the standing of each. It has no timer: calls to the chain drive it. */
export class Comparison {
  private readonly upstreams: readonly Upstream[]
  private readonly blockTimeMs: number
  private readonly toleratedBlocks: number
  private comparedAt = Number.NEGATIVE_INFINITY
  private gapInDoubtMs = leastGapMs
  private running: Promise<void> | undefined

  constructor(upstreams: readonly Upstream[], blockTimeMs: number) {
    this.upstreams = upstreams
    this.blockTimeMs = blockTimeMs
    this.toleratedBlocks = Math.max(leastToleratedBlocks, Math.ceil(toleratedLagMs / blockTimeMs))
  }

  runIfDue(): void {
    if (this.upstreams.length < 2 || this.running) return
    if (performance.now() - this.comparedAt >= (this.isInDoubt ? this.gapInDoubtMs : usualGapMs)) void this.run()
  }

  run(): Promise<void> {
    this.running ??= this.compare().then((hasChanged) => {
      // A doubt that lasts, as on a halted chain, is looked into less and less often.
      this.gapInDoubtMs = hasChanged || !this.isInDoubt ? leastGapMs : Math.min(usualGapMs, 2 * this.gapInDoubtMs)
      this.comparedAt = performance.now()
      this.running = undefined
    })
    return this.running
  }

  private get isInDoubt(): boolean {
    const longestStallMs = this.toleratedBlocks * this.blockTimeMs
    return this.upstreams.some(({ standing, height }) => standing !== 'good' || height.stalledMs > longestStallMs)
  }

  private async compare(): Promise<boolean> {
    const asked = this.upstreams.filter(({ pauseLeftMs, endpoint }) => pauseLeftMs === 0 && !endpoint.limit.isExhausted)
    const heads = await Promise.all(
      asked.map(async (upstream) => ({ upstream, head: await blockOf(upstream, 'latest') })),
    )
    const views = heads.filter((view): view is View => view.head !== undefined)
    if (views.length < 2) return false
    views.sort((a, b) => b.head.number - a.head.number)
    const forked = await this.outvoted(views)
    const agreed = views.filter((view) => !forked.includes(view))
    const ahead = (await this.liesHigh(agreed)) ? agreed.shift() : undefined
    const best = agreed[0]?.head.number ?? 0
    const standingOf = (view: View): Standing => {
      if (forked.includes(view)) return 'forked'
      if (view === ahead) return 'ahead'
      return best - view.head.number > this.toleratedBlocks && !this.isFresh(view) ? 'behind' : 'good'
    }
    let hasChanged = false
    for (const view of views) {
      const [{ upstream }, standing] = [view, standingOf(view)]
      upstream.lagBlocks = best - view.head.number
      if (standing === upstream.standing) continue
      upstream.standing = standing
      hasChanged = true
      const message = standing === 'good' ? 'An RPC URL agrees with the others again' : 'An RPC URL is left aside'
      upstream.log.warn({ standing, lagBlocks: upstream.lagBlocks }, message)
    }
    return hasChanged
  }

  /** A head from this moment is not behind, whatever another URL claims. */
  private isFresh({ head }: View): boolean {
    return Math.abs(Date.now() - head.atMs) <= this.blockTimeMs + clockSlackMs
  }

  /** Those whose block differs from the majority's. With no majority, whoever was outvoted before stays so. */
  private async outvoted(views: View[]): Promise<View[]> {
    if (new Set(views.map(({ head }) => head.hash)).size === 1) return []
    const before = views.filter(({ upstream }) => upstream.standing === 'forked')
    if (views.length < 3) return before
    // The third highest, so that three can vote and none can choose the block by lying high.
    const number = Math.max(0, (views[2] as View).head.number - unsettledBlocks)
    const hashes = await Promise.all(
      views.map(async ({ upstream, head }) =>
        head.number < number ? undefined : (await blockOf(upstream, number))?.hash,
      ),
    )
    const votes = hashes.filter((hash) => hash !== undefined)
    const winner = votes.find((hash) => votes.filter((other) => other === hash).length > Math.max(1, votes.length / 2))
    if (!winner) return before
    return views.filter((view, index) => (hashes[index] ? hashes[index] !== winner : before.includes(view)))
  }

  /** One that is alone far ahead must show the block below its head, and must not contradict two that are fresh. */
  private async liesHigh([top, ...others]: View[]): Promise<boolean> {
    if (!top || !others[0] || top.head.number - others[0].head.number <= this.toleratedBlocks) return false
    if (others.filter((view) => this.isFresh(view)).length >= 2) return true
    return (await blockOf(top.upstream, top.head.number - 1))?.hash !== top.head.parentHash
  }
}
