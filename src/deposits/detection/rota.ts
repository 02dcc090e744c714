import type { Address } from 'viem'
import type { Reader } from '../../store/database.ts'
import { activeAddresses, depositAccountsAfter } from '../../store/deposits/accounts.ts'
import type { Cursor } from '../../store/deposits/cursors.ts'

export type Turn = { accounts: Address[]; progress: Pick<Cursor, 'openedSeq' | 'checkedSeq'> }

/** The recently active accounts are all read within this many calls. */
const activePages = 8

/**
 * Chooses the accounts of one read of balances: an eighth that are in doubt, an eighth that are new, a quarter that were
 * active lately, and for the rest the next in a round of all. The round also gets whatever the others leave.
 */
export class Rota {
  private readonly db: Reader
  private readonly size: number
  private turns = 0

  constructor(db: Reader, size: number) {
    this.db = db
    this.size = size
  }

  /** Null if `pausesRound` and no account is new or in doubt. */
  async next(cursor: Cursor, doubted: Address[], pausesRound: boolean): Promise<Turn | null> {
    const [eighth, quarter] = [Math.ceil(this.size / 8), Math.ceil(this.size / 4)]
    const fresh = await depositAccountsAfter(this.db, cursor.openedSeq, eighth)
    if (pausesRound && fresh.length + doubted.length === 0) return null
    const active = await activeAddresses(this.db, quarter * activePages)
    const start = (this.turns++ % Math.max(1, Math.ceil(active.length / quarter))) * quarter
    const first = new Set([
      ...doubted.slice(0, eighth),
      ...fresh.map(({ address }) => address),
      ...active.slice(start, start + quarter),
    ])
    const room = Math.max(1, this.size - first.size)
    const round = await depositAccountsAfter(this.db, cursor.checkedSeq, room)
    return {
      accounts: [...new Set([...first, ...round.map(({ address }) => address)])],
      progress: { openedSeq: fresh.at(-1)?.seq ?? cursor.openedSeq, checkedSeq: round[room - 1]?.seq ?? 0 },
    }
  }
}
