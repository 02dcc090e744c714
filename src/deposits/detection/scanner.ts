import type { Chain } from '../../chain/evm/chain.ts'
import type { Head } from '../../chain/evm/heads/heads.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { type BackgroundJob, runLoop } from '../../runtime/loop.ts'
import { withPriority } from '../../runtime/priority.ts'
import { accountsTopic, depositAccountsAfter } from '../../store/deposits/accounts.ts'
import { type Cursor, readCursor, scannedThrough } from '../../store/deposits/cursors.ts'
import type { Checkpoint } from '../../store/tables/deposits.ts'
import type { DepositDeps } from '../deps.ts'
import { ArrivalReader } from './arrivals.ts'
import { BalanceCheck } from './balance-check.ts'
import { type ScanPace, scanPace } from './pace.ts'
import { Recorder } from './recorder.ts'
import { spentCoins } from './spent-coins.ts'

/** Nodes keep the state of at least this many recent blocks. It is also the most that one step reads one by one. */
const recentBlocks = 50
const leastBlocksPerStep = 20
const mostBlocksPerStep = 1000
/** A step that takes longer has too much to lose, and the next is shorter. */
const longStepMs = 2000
const checkpointsKept = 64
const longestLookBackSeconds = 86_400
const clockMarginSeconds = 60

function checkpointOf({ number, hash }: Checkpoint): Checkpoint {
  return { number, hash, seenAt: Date.now() }
}

class Scanner {
  private readonly deps: DepositDeps
  private readonly chain: Chain
  private readonly arrivals: ArrivalReader
  private readonly recorder: Recorder
  private readonly balances: BalanceCheck
  readonly pace: ScanPace
  private firstHead: number | undefined
  private nextScanAt = 0
  private nextCheckAt = 0
  private blocksPerStep = 2 * recentBlocks
  /** Whether any account exists. Until then the scanner asks nothing of the chain. */
  isWatching = false

  constructor(deps: DepositDeps, chain: Chain) {
    this.deps = deps
    this.chain = chain
    this.arrivals = new ArrivalReader(deps, chain)
    this.recorder = new Recorder(deps, chain)
    this.balances = new BalanceCheck(deps.db, chain, this.arrivals, this.recorder.setAside)
    this.pace = scanPace(chain.config, deps.config.deposits)
  }

  /** A pass that fails keeps the pace too. Only one that has made progress and has more to do goes on at once. */
  async pass(wake: () => void): Promise<void> {
    const startedAt = Date.now()
    if (startedAt < this.nextScanAt) return
    this.nextScanAt = startedAt + this.pace.scanMs
    await this.step(startedAt, () => {
      this.nextScanAt = 0
      wake()
    })
  }

  private async step(startedAt: number, again: () => void): Promise<void> {
    const cursor = (await readCursor(this.deps.db, this.chain.id)) ?? (await this.firstCursor())
    if (!cursor) return
    this.isWatching = true
    const head = await this.chain.heads.current()
    this.firstHead ??= head.number
    if (await this.wasReorganised(cursor, head)) {
      await this.rewind(cursor, head)
      return again()
    }
    if (await this.recorder.retrySetAside(cursor)) return again()
    if (head.number > scannedThrough(cursor)) {
      const isCatchingUp = head.number > scannedThrough(cursor) + recentBlocks
      if (isCatchingUp) this.arrivals.missed.note(scannedThrough(cursor) + 1, head.number)
      const through = await withPriority(isCatchingUp ? 'scan' : 'settlement', () => this.scan(cursor, head))
      if (through < head.number) return again()
    } else if (cursor.version === 0) await this.recorder.commit(cursor, {})
    if (startedAt < this.nextCheckAt) return
    this.nextCheckAt = startedAt + this.pace.checkMs
    await withPriority('scan', () => this.checkBalances())
  }

  /** Starts before the first registration, measured in the chain's own time, as its clock may be off. */
  private async firstCursor(): Promise<Cursor | undefined> {
    const [first] = await depositAccountsAfter(this.deps.db, 0, 1)
    if (!first) return undefined
    const head = await this.chain.heads.current()
    const age = Math.min(longestLookBackSeconds, (Date.now() - first.createdAt) / 1000) + clockMarginSeconds
    let start = head
    for (let back = 16; start.number > 0 && start.timestamp > head.timestamp - age; back *= 2)
      start = await this.blockAt(Math.max(0, head.number - back))
    return {
      chainId: this.chain.id,
      checkpoints: [checkpointOf(start)],
      openedSeq: 0,
      checkedSeq: 0,
      setAside: null,
      version: 0,
    }
  }

  /** A head below the cursor proves nothing by itself: the node may only be behind. */
  private async wasReorganised({ checkpoints }: Cursor, head: Head): Promise<boolean> {
    const last = checkpoints.at(-1)
    if (!last || head.number <= last.number)
      return checkpoints.some(({ number, hash }) => number === head.number && hash !== head.hash)
    const hash = await this.chain.heads.hashAt(last.number)
    if (!hash) throw chainUnavailable(this.chain.id)
    return hash !== last.hash
  }

  private async rewind(cursor: Cursor, head: Head): Promise<void> {
    let kept = cursor.checkpoints.filter(({ number }) => number <= head.number)
    for (let last = kept.at(-1); last && (await this.blockAt(last.number)).hash !== last.hash; last = kept.at(-1))
      kept.pop()
    if (kept.length === 0) {
      const oldest = cursor.checkpoints[0]?.number ?? 0
      kept = [checkpointOf(await this.blockAt(Math.max(0, oldest - this.chain.config.finalityDepth)))]
    }
    const fork = kept.at(-1)?.number ?? 0
    await this.recorder.rewind(cursor, kept)
    this.deps.log.warn({ chainId: this.chain.id, fork }, 'A reorg sent the deposit scan back')
  }

  /** Gives the last block read. Its hash is read first, so a reorg during the scan shows at the next pass. */
  private async scan(cursor: Cursor, head: Head): Promise<number> {
    const from = scannedThrough(cursor) + 1
    const readsBlocks = this.arrivals.readsBlocksFrom(from)
    const blocks = Math.min(this.blocksPerStep, readsBlocks ? recentBlocks : mostBlocksPerStep)
    const end = head.number < from + blocks ? head : await this.blockAt(from + blocks - 1)
    const startedAt = Date.now()
    // Set before the read, so that it holds after a failure too.
    this.blocksPerStep = Math.max(leastBlocksPerStep, Math.ceil(blocks / 2))
    const found = await this.arrivals.between(from, end.number, await this.recorder.tokens())
    if (Date.now() < startedAt + longStepMs) this.blocksPerStep = 2 * blocks
    // What an earlier process had signed may be mined a little after this one began.
    const inherited = (this.firstHead ?? head.number) + recentBlocks
    if (!readsBlocks)
      found.arrivals = await spentCoins(this.deps.db, this.chain, this.arrivals, cursor, found, inherited)
    const checkpoints = [...cursor.checkpoints, checkpointOf(end)].slice(-checkpointsKept)
    await this.recorder.commit(cursor, { checkpoints }, found)
    return end.number
  }

  /** One call, however many accounts there are. */
  private async checkBalances(): Promise<void> {
    const cursor = await readCursor(this.deps.db, this.chain.id)
    const behind = (this.chain.heads.last?.number ?? 0) - scannedThrough(cursor)
    const findings = cursor && behind >= 0 && behind < recentBlocks ? await this.balances.next(cursor) : undefined
    if (!cursor || !findings) return
    const { arrivals, progress } = findings
    if (arrivals.length > 0 || progress.openedSeq !== cursor.openedSeq || progress.checkedSeq !== cursor.checkedSeq)
      await this.recorder.commit(cursor, progress, { arrivals, departures: [] })
  }

  private async blockAt(number: number): Promise<Head> {
    const block = await this.chain.heads.blockAt(number)
    if (!block) throw chainUnavailable(this.chain.id)
    return block
  }
}

/** Follows one chain and records what reaches deposit addresses. */
export function scannerJob(deps: DepositDeps, chain: Chain): BackgroundJob {
  const name = `deposit-scanner:${chain.id}`
  return {
    name,
    run(stop) {
      const scanner = new Scanner(deps, chain)
      const wakeOn = (wake: () => void): (() => void)[] => [
        chain.heads.onHead(() => scanner.isWatching && wake()),
        deps.db.listen(accountsTopic, () => scanner.isWatching || wake()),
      ]
      const intervalMs = Math.min(scanner.pace.scanMs / 10 || 1000, scanner.pace.checkMs)
      return runLoop({ name, log: deps.log, intervalMs, wakeOn, pass: (again) => scanner.pass(again) }, stop)
    },
  }
}
