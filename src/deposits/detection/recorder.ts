import type { Address } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import type { Arrival } from '../../domain/deposit.ts'
import { isTransient } from '../../domain/errors.ts'
import { SetAside } from '../../runtime/set-aside.ts'
import type { Write } from '../../store/database.ts'
import { type Cursor, moveCursor } from '../../store/deposits/cursors.ts'
import { insertDepartures } from '../../store/deposits/departures.ts'
import type { Checkpoint } from '../../store/tables/deposits.ts'
import type { DepositDeps } from '../deps.ts'
import type { Found } from './arrivals.ts'
import { orphanAbove, recordArrivals, wakeDeparted } from './record.ts'
import { Screener } from './screen.ts'

const nothing: Found = { arrivals: [], departures: [] }

/** Commits what a scan found with its cursor. Arrivals that cannot be recorded stay in the cursor, and the scan goes on. */
export class Recorder {
  private readonly deps: DepositDeps
  private readonly chain: Chain
  private readonly screener: Screener
  readonly setAside: SetAside

  constructor(deps: DepositDeps, chain: Chain) {
    this.deps = deps
    this.chain = chain
    this.screener = new Screener(deps, chain)
    this.setAside = new SetAside(deps.log, 'deposit-account')
  }

  tokens(): Promise<Address[]> {
    return this.screener.tokens()
  }

  async commit(cursor: Cursor, change: Partial<Cursor>, found: Found = nothing): Promise<void> {
    try {
      await this.record(cursor, change, found)
    } catch (error) {
      if (isTransient(error)) throw error
      // Which of them is at fault shows when they are tried one account and token at a time.
      const setAside = [...(cursor.setAside ?? []), ...found.arrivals]
      await this.move(cursor, { ...change, setAside }, (tx) => insertDepartures(tx, this.chain.id, found.departures))
      await this.retrySetAside({ ...cursor, ...change, setAside, version: cursor.version + 1 })
    }
  }

  /** True if it moved the cursor. */
  async retrySetAside(cursor: Cursor): Promise<boolean> {
    const waiting = cursor.setAside ?? []
    const keyOf = ({ account, token }: Arrival): string => `${this.chain.id}:${account}:${token}`
    for (const key of new Set(waiting.map(keyOf))) {
      const record = (): Promise<void> => {
        const arrivals = waiting.filter((arrival) => keyOf(arrival) === key)
        const setAside = waiting.filter((arrival) => keyOf(arrival) !== key)
        return this.record(cursor, { setAside }, { arrivals, departures: [] })
      }
      if (await this.setAside.attempt(key, record)) return true
    }
    return false
  }

  /** Goes back to the last of these checkpoints, after a reorg. */
  rewind(cursor: Cursor, checkpoints: Checkpoint[]): Promise<void> {
    const fork = checkpoints.at(-1)?.number ?? 0
    const setAside = cursor.setAside?.filter(({ blockNumber }) => blockNumber <= fork) ?? null
    return this.move(cursor, { checkpoints, setAside }, (tx) => orphanAbove(tx, this.chain.id, fork))
  }

  private async record(cursor: Cursor, change: Partial<Cursor>, { arrivals, departures }: Found): Promise<void> {
    const screen = await this.screener.screenFor(arrivals)
    await this.move(cursor, change, async (tx) => {
      await recordArrivals(tx, this.chain, arrivals, screen)
      await insertDepartures(tx, this.chain.id, departures)
      await wakeDeparted(tx, this.chain, departures)
    })
  }

  /** The cursor and the write, or nothing. */
  private move(cursor: Cursor, change: Partial<Cursor>, write: Write): Promise<void> {
    return this.deps.db.write(async (tx) => {
      if (await moveCursor(tx, cursor, change)) await write(tx)
    })
  }
}
