import { setTimeout as sleep } from 'node:timers/promises'
import { type Address, type Hex, numberToHex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { CatchUp } from '../../chain/evm/heads/catch-up.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { Reader } from '../../store/database.ts'
import { senderAddresses } from '../../store/gas/keys.ts'

const lookEveryMs = 250
const longestWaitMs = 3000

/** Finds the block by which a chain has mined all that was sent to it before this start. */
export class EarlierRun {
  private readonly db: Reader
  private readonly chain: Chain
  private readonly catchUp: CatchUp
  /** The fewest transactions that each key was seen to have sent, mined or not. Any more are this run's. */
  private readonly sentCounts = new Map<Address, number>()
  private end: number | undefined

  constructor(db: Reader, chain: Chain, startedAt: number) {
    this.db = db
    this.chain = chain
    this.catchUp = new CatchUp(chain, startedAt)
  }

  /** Throws while the node lags, or holds such a transaction in its pool. */
  async lastBlock(): Promise<number> {
    const deadline = performance.now() + longestWaitMs
    for (;;) {
      const end = this.end ?? (await this.look())
      if (end !== undefined) return end
      if (performance.now() > deadline) throw chainUnavailable(this.chain.id)
      await sleep(lookEveryMs)
    }
  }

  private async look(): Promise<number | undefined> {
    const { chain, db, sentCounts } = this
    const head = await chain.heads.refresh()
    if (!this.catchUp.isShownBy(head) && !chain.heads.isLocal) return undefined
    const countAt = async (key: Address, block: Hex | 'pending'): Promise<number> =>
      Number(await chain.rpc.request('eth_getTransactionCount', [key, block]))
    const keys = await senderAddresses(db, chain.id)
    const areMined = keys.map(async (key) => {
      const sent = Math.min(await countAt(key, 'pending'), sentCounts.get(key) ?? Number.POSITIVE_INFINITY)
      sentCounts.set(key, sent)
      return sent <= (await countAt(key, numberToHex(head.number)))
    })
    if ((await Promise.all(areMined)).includes(false)) return undefined
    // The keys are unknown until a worker has run.
    if (keys.length > 0) this.end ??= head.number
    return head.number
  }
}
