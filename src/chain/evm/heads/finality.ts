import type { ChainConfig } from '../../../config/chain.ts'
import { withPriority } from '../../../runtime/priority.ts'
import { chainUnavailable } from '../rpc/errors.ts'
import type { Rpc } from '../rpc/rpc.ts'
import { idleGapMsOf, isLocal } from './pace.ts'
import { type Head, toHead } from './view.ts'

/** The block that a chain's `safe` or `finalized` tag names. It moves in steps of minutes, so it is read seldom. */
export class TaggedBlock {
  last: Head | undefined
  private readonly rpc: Rpc
  private readonly chainId: number
  private readonly tag: 'safe' | 'finalized'
  private readonly keptMs: number
  private reading: { at: number; block: Promise<Head> } | undefined

  constructor(rpc: Rpc, config: ChainConfig, tag: 'safe' | 'finalized') {
    this.rpc = rpc
    this.chainId = config.id
    this.tag = tag
    this.keptMs = (isLocal(config) ? 2 : 4) * idleGapMsOf(config)
  }

  read(): Promise<Head> {
    if (!this.reading || performance.now() - this.reading.at >= this.keptMs)
      this.reading = { at: performance.now(), block: withPriority('settlement', () => this.fetch()) }
    return this.reading.block
  }

  private async fetch(): Promise<Head> {
    const block = toHead(await this.rpc.request('eth_getBlockByNumber', [this.tag, false]))
    if (!block) throw chainUnavailable(this.chainId, new Error(`The node has no ${this.tag} block`))
    this.last = block
    return block
  }
}
