import type { Hex } from 'viem'
import type { Chain } from '../chain.ts'
import type { Head } from './heads.ts'

const leastIdleMs = 3000

/** Tells whether a node has all the blocks that were mined before a start. */
export class CatchUp {
  private readonly chain: Chain
  private readonly startedAt: number
  private newest: { hash: Hex; seenAt: number } | undefined

  constructor(chain: Chain, startedAt: number) {
    this.chain = chain
    this.startedAt = startedAt
  }

  /** A node that lags shows only blocks from before the start. So does a local chain that mines on demand, while idle. */
  isShownBy({ hash, timestamp }: Head): boolean {
    if (hash !== this.newest?.hash) this.newest = { hash, seenAt: Date.now() }
    const { config, heads } = this.chain
    const isIdle = Date.now() - this.newest.seenAt >= Math.max(leastIdleMs, 10 * config.blockTimeMs)
    return timestamp * 1000 >= this.startedAt || (heads.isFinalAtOnce && isIdle)
  }
}
