import { pad } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Arrival } from '../../domain/deposit.ts'
import { sum } from '../../domain/money.ts'
import type { Reader } from '../../store/database.ts'
import { findDepositAccount } from '../../store/deposits/accounts.ts'
import type { Cursor } from '../../store/deposits/cursors.ts'
import { findByTransfers, foundByBalance } from '../../store/deposits/work.ts'
import { poolOf } from '../custody.ts'
import type { ArrivalReader } from './arrivals.ts'
import { type Holding, holdingsAt, isCrumb, type Ledger, readLedger } from './holdings.ts'
import { loggerOf, tokenTransfer, transferTopic } from './transfer-logs.ts'

/** Up to `amount` reached a holding, unrecorded, in a block above `after` and up to `through`. */
export type Search = { holding: Holding; ledger: Ledger; amount: bigint; after: number; through: number }

/** What an account held beyond its deposits, at a block. */
type Point = { block: number; surplus: bigint }

const longestSearchMs = 3_600_000
const firstStepBlocks = 16
const stepGrowth = 4
/** For each way of searching, so that no payment can buy more of the provider's time. */
const mostCalls = 24

/** The search ends at the registration, and at the last deposit found by balance, which covers everything below it. */
export async function searchFor(
  db: Reader,
  chain: Chain,
  { checkpoints }: Cursor,
  holding: Holding,
  through: number,
): Promise<Search> {
  const { account, token, held } = holding
  const registeredAt = (await findDepositAccount(db, account))?.createdAt ?? 0
  const covered = (await foundByBalance(db, chain.id, [account]))
    .filter((deposit) => deposit.blockHash && poolOf(chain, token).includes(deposit.token))
    .map(({ blockNumber }) => blockNumber)
  const after = Math.max(
    checkpoints.findLast(({ seenAt }) => seenAt && seenAt < registeredAt)?.number ?? 0,
    through - Math.ceil(longestSearchMs / chain.config.blockTimeMs),
    ...covered,
  )
  const ledger = await readLedger(db, chain, holding, Math.min(after, through))
  const surplus = held - ledger.owedAt(through)
  return { holding, ledger, amount: surplus > 0n ? surplus : held, after, through }
}

/** Finds the real transfers behind a balance that no deposit explains. */
export class TransferSearch {
  private readonly db: Reader
  private readonly chain: Chain
  private readonly reader: ArrivalReader
  private readonly search: Search
  private readonly found: Arrival[] = []
  private stateReads = 0

  constructor(db: Reader, chain: Chain, reader: ArrivalReader, search: Search) {
    this.db = db
    this.chain = chain
    this.reader = reader
    this.search = search
  }

  /** Together they never exceed the amount, so funds that have left again make no deposit. */
  async run(): Promise<Arrival[]> {
    if (this.search.holding.token === nativeToken && !this.reader.logsCoinsAt(this.search.through))
      await this.byBalances()
    await this.byLogs()
    return this.found.toSorted((a, b) => a.blockNumber - b.blockNumber)
  }

  private get missing(): bigint {
    return this.search.amount - sum(this.found.map(({ amount }) => amount))
  }

  private get isDone(): boolean {
    return isCrumb(this.chain, this.search.holding.token, this.missing)
  }

  /** Newest first, each range wider than the last. */
  private *ranges(): Generator<{ after: number; through: number }> {
    const { after: floor } = this.search
    for (let { through } = this.search, step = firstStepBlocks; through > floor && !this.isDone; step *= stepGrowth) {
      const after = Math.max(floor, through - step)
      yield { after, through }
      through = after
    }
  }

  private async keep(arrivals: Arrival[]): Promise<void> {
    const keys = arrivals.map(({ transferKey }) => transferKey)
    const recorded = await findByTransfers(this.db, this.chain.id, keys)
    const isNew = ({ transferKey }: Arrival): boolean =>
      !recorded.get(transferKey)?.blockHash && !this.found.some((it) => it.transferKey === transferKey)
    for (const arrival of arrivals.toReversed())
      if (isNew(arrival) && arrival.blockNumber <= this.search.through && arrival.amount <= this.missing)
        this.found.unshift(arrival)
  }

  private async byLogs(): Promise<void> {
    const { account, token } = this.search.holding
    const filter = { address: poolOf(this.chain, token).map(loggerOf), topics: [transferTopic, null, pad(account)] }
    if (this.isDone) return
    const { after, through } = this.search
    let calls = 0
    for await (const logs of this.chain.logs.backwards(filter, after + 1, through, { confirmEmpty: true })) {
      await this.keep(await this.reader.arrivalsAmong(logs.flatMap(tokenTransfer)))
      if (this.isDone || ++calls >= mostCalls) return
    }
  }

  /** Goes back as far as the node keeps state. */
  private async byBalances(): Promise<void> {
    const { holding, ledger, through } = this.search
    let upper: Point = { block: through, surplus: holding.held - ledger.owedAt(through) }
    for (const { after } of this.ranges()) {
      const lower = (await this.pointAt(after)) ?? (await this.oldestKept(after, upper))
      await this.bisect(lower, upper)
      if (lower.block > after) return this.inMissedBlocks(lower.block)
      upper = lower
    }
  }

  private async inMissedBlocks(through: number): Promise<void> {
    const { holding, after } = this.search
    if (this.isDone) return
    for await (const page of this.reader.missed.within(after, through)) {
      const own = page.filter(({ account, blockNumber }) => account === holding.account && blockNumber > after)
      await this.keep(await this.reader.arrivalsAmong(own))
      if (this.isDone) return
    }
  }

  private async oldestKept(gone: number, kept: Point): Promise<Point> {
    if (kept.block - gone <= firstStepBlocks / 2) return kept
    const middle = (gone + kept.block) >> 1
    const point = await this.pointAt(middle)
    return point ? this.oldestKept(gone, point) : this.oldestKept(middle, kept)
  }

  private async bisect(lower: Point, upper: Point): Promise<void> {
    const { account, token } = this.search.holding
    if (this.isDone || isCrumb(this.chain, token, upper.surplus - lower.surplus)) return
    if (upper.block === lower.block + 1) return this.keep(await this.reader.coinsPaidTo(account, upper.block))
    const middle = await this.pointAt((lower.block + upper.block) >> 1)
    if (!middle) return
    await this.bisect(middle, upper)
    await this.bisect(lower, middle)
  }

  private async pointAt(block: number): Promise<Point | undefined> {
    const { holding, ledger } = this.search
    if (this.stateReads++ >= mostCalls) return undefined
    const pool = poolOf(this.chain, holding.token)
    const holdings = await holdingsAt(this.chain, [holding.account], block, pool).catch(() => undefined)
    return holdings && { block, surplus: (holdings[0]?.held ?? 0n) - ledger.owedAt(block) }
  }
}
