import type { Chain } from '../../chain/evm/chain.ts'
import type { Deposit } from '../../domain/deposit.ts'
import type { Reader } from '../../store/database.ts'
import { readCursor, scannedThrough } from '../../store/deposits/cursors.ts'

const marks = new WeakMap<Chain, { head: number; isPassed: boolean }>()

/**
 * Whether the scan has passed the head that this process first saw. Until then the database may be a backup that knows
 * nothing of what left an account, so no deposit is moved or called failed.
 */
export async function hasCaughtUp(db: Reader, chain: Chain): Promise<boolean> {
  const mark = marks.get(chain) ?? { head: (await chain.heads.current()).number, isPassed: false }
  marks.set(chain, mark)
  // A reorg can leave the chain shorter than it was.
  mark.isPassed ||=
    scannedThrough(await readCursor(db, chain.id)) >= Math.min(mark.head, chain.heads.last?.number ?? mark.head)
  return mark.isPassed
}

/** Whether an earlier process could have moved its funds. */
export function isInherited(chain: Chain, { blockNumber }: Deposit): boolean {
  return blockNumber < (marks.get(chain)?.head ?? Number.POSITIVE_INFINITY)
}
