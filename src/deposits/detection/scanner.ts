import type { Chain } from '../../chain/chain.ts'
import type { Head } from '../../chain/heads.ts'
import { chainUnavailable } from '../../chain/rpc/errors.ts'
import { type Duty, runLoop } from '../../runtime/loop.ts'
import { accountsTopic, depositAccountsAfter } from '../../store/deposits/accounts.ts'
import { type Cursor, readCursor, scannedThrough } from '../../store/deposits/cursors.ts'
import type { Checkpoint } from '../../store/tables/deposits.ts'
import type { DepositDeps } from '../deps.ts'
import { ArrivalReader } from './arrivals.ts'
import { checkBalances } from './balance-check.ts'
import { Recorder } from './recorder.ts'

const blocksPerStep = 50
const checkpointsKept = 64
const readsPerCheck = 1000
const longestLookBackSeconds = 86_400
const clockMarginSeconds = 60

function checkpointOf({ number, hash }: Checkpoint): Checkpoint {
  return { number, hash }
}

class Scanner {
  private readonly deps: DepositDeps
  private readonly chain: Chain
  private readonly arrivals: ArrivalReader
  private readonly recorder: Recorder
  private nextCheckAt = 0
  private openedLast = false
  /** The block at which the current or last round of balance checks began. */
  private roundBeganAt: string | undefined
  /** Whether any account exists. Until then the scanner asks nothing of the chain. */
  isWatching = false

  constructor(deps: DepositDeps, chain: Chain) {
    this.deps = deps
    this.chain = chain
    this.arrivals = new ArrivalReader(deps, chain)
    this.recorder = new Recorder(deps, chain)
  }

  async pass(again: () => void): Promise<void> {
    const cursor = (await readCursor(this.deps.db, this.chain.id)) ?? (await this.firstCursor())
    if (!cursor) return
    this.isWatching = true
    const head = await this.chain.heads.current()
    if (await this.wasReorganised(cursor, head)) {
      await this.rewind(cursor, head)
      return again()
    }
    if (await this.recorder.retrySetAside(cursor)) return again()
    const scanned = scannedThrough(cursor)
    const isBehind = head.number > scanned
    // New blocks go first, but on a chain that never rests the check must still get its turn.
    const checkAt = this.nextCheckAt + (isBehind ? this.deps.config.deposits.balanceCheckMs : 0)
    const isNearHead = cursor.version > 0 && head.number >= scanned && head.number < scanned + blocksPerStep
    if (Date.now() >= checkAt && isNearHead && (await this.checkBalances(cursor))) return again()
    if (isBehind) await this.scan(cursor, head)
    else if (cursor.version === 0) await this.recorder.commit(cursor, {})
    if (head.number > scanned + blocksPerStep) again()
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
    return last.hash !== (head.number === last.number + 1 ? head.parentHash : (await this.blockAt(last.number)).hash)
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

  /** The last block's hash is read first, so a reorg during the scan shows at the next pass. */
  private async scan(cursor: Cursor, head: Head): Promise<void> {
    const from = scannedThrough(cursor) + 1
    const end = head.number < from + blocksPerStep ? head : await this.blockAt(from + blocksPerStep - 1)
    const found = await this.arrivals.between(from, end.number, await this.recorder.tokens())
    const checkpoints = [...cursor.checkpoints, checkpointOf(end)].slice(-checkpointsKept)
    await this.recorder.commit(cursor, { checkpoints }, found)
  }

  /** One page for each interval, however many accounts there are. True if it moved the cursor. */
  private async checkBalances(cursor: Cursor): Promise<boolean> {
    const { db, config } = this.deps
    this.nextCheckAt = Date.now() + config.deposits.balanceCheckMs
    const scanned = cursor.checkpoints.at(-1) as Checkpoint
    const openingPage = Math.ceil(readsPerCheck / this.chain.config.tokens.length)
    const fresh = await depositAccountsAfter(db, cursor.openedSeq, openingPage)
    const isRoundNeeded = cursor.checkedSeq > 0 || this.roundBeganAt !== scanned.hash
    const round = isRoundNeeded ? await depositAccountsAfter(db, cursor.checkedSeq, readsPerCheck / 2) : []
    // They take turns while both have work, so that a stream of registrations cannot hold up the round.
    const isOpening = fresh.length > 0 && (round.length === 0 || !this.openedLast)
    this.openedLast = isOpening
    const accounts = isOpening ? fresh : round
    if (accounts.length === 0 && cursor.checkedSeq === 0) return false
    // Their funds are not on the books yet, and would look like a surplus.
    const unrecorded = new Set(cursor.setAside?.map(({ account }) => account))
    const addresses = accounts.map(({ address }) => address).filter((address) => !unrecorded.has(address))
    const { setAside } = this.recorder
    const findings = await checkBalances(db, this.chain, { accounts: addresses, scanned, isOpening, setAside })
    if (!findings) return false
    const undecided = accounts.find(({ address }) => findings.undecided.includes(address))
    const seq = accounts.at(-1)?.seq ?? 0
    const checkedSeq = accounts.length === readsPerCheck / 2 ? seq : 0
    const change = isOpening ? { openedSeq: undecided ? undecided.seq - 1 : seq } : { checkedSeq }
    await this.recorder.commit(cursor, change, { arrivals: findings.found, departures: [] })
    if (!isOpening && cursor.checkedSeq === 0) this.roundBeganAt = scanned.hash
    if (undecided) this.roundBeganAt = undefined
    return true
  }

  private async blockAt(number: number): Promise<Head> {
    const block = await this.chain.heads.blockAt(number)
    if (!block) throw chainUnavailable(this.chain.id)
    return block
  }
}

/** Follows one chain and records what reaches deposit addresses. */
export function scannerDuty(deps: DepositDeps, chain: Chain): Duty {
  const name = `deposit-scanner:${chain.id}`
  return {
    name,
    run(stop) {
      const scanner = new Scanner(deps, chain)
      const wakeOn = (wake: () => void): (() => void)[] => [
        chain.heads.onHead(() => scanner.isWatching && wake()),
        deps.db.listen(accountsTopic, () => scanner.isWatching || wake()),
      ]
      const intervalMs = Math.min(1000, deps.config.deposits.balanceCheckMs)
      return runLoop({ name, log: deps.log, intervalMs, wakeOn, pass: (again) => scanner.pass(again) }, stop)
    },
  }
}
