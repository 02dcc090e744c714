import { type Address, keccak256, stringToBytes } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { isCanonical } from '../../chain/evm/receipts.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Arrival } from '../../domain/deposit.ts'
import { max, min } from '../../domain/money.ts'
import type { SetAside } from '../../runtime/set-aside.ts'
import type { Reader } from '../../store/database.ts'
import type { Cursor } from '../../store/deposits/cursors.ts'
import { byBalanceSuffix } from '../../store/deposits/work.ts'
import type { Checkpoint } from '../../store/tables/deposits.ts'
import type { ArrivalReader } from './arrivals.ts'
import { type Holding, holdingsAt, isCrumb, readLedger, readsPerCall } from './holdings.ts'
import { Rota, type Turn } from './rota.ts'
import { type Search, searchFor, TransferSearch } from './transfer-search.ts'

/** A holding that differs from its deposits by `gap`. `found` names the transfers that its last search gave. */
type Doubt = { account: Address; gap: bigint; searches: number; searchedAt: number; found?: string }

export type BalanceFindings = { arrivals: Arrival[]; progress: Turn['progress'] }

const searchesPerDoubt = 2
const searchesAtOnce = 4
/** A node that has just missed a transfer gets this long before it is asked for the last time. */
const patienceMs = 1500
/** Without a new block, a round could only put a wrong reply right. */
const idleRoundMs = 20_000

/** The surplus is in the wrapped token only where no deposit can have wrapped it. */
function madeUpArrivals(chain: Chain, { holding, ledger, amount }: Search, block: Checkpoint): Arrival[] {
  const { account } = holding
  const wrapped = ledger.deposits.length === 0 ? min(amount, holding.wrapped) : 0n
  const parts = [
    { token: holding.token, amount: amount - wrapped },
    { token: chain.config.wrappedNative, amount: wrapped },
  ]
  return parts
    .filter((part) => !isCrumb(chain, part.token, part.amount))
    .map((part) => {
      const transferKey = `${block.hash}:${account}:${part.token}${byBalanceSuffix}`
      const unknown = { txHash: keccak256(stringToBytes(transferKey)), sender: nativeToken }
      return { ...part, ...unknown, account, transferKey, blockNumber: block.number, blockHash: block.hash }
    })
}

/** Holds accounts' balances against their deposits, one call at a time, and finds the payments that the scan missed. */
export class BalanceCheck {
  private readonly db: Reader
  private readonly chain: Chain
  private readonly reader: ArrivalReader
  private readonly setAside: SetAside
  private readonly rota: Rota
  /** By account and token, the longest unread first. */
  private readonly doubts = new Map<string, Doubt>()
  private round: { hash: string; beganAt: number } | undefined

  constructor(db: Reader, chain: Chain, reader: ArrivalReader, setAside: SetAside) {
    this.db = db
    this.chain = chain
    this.reader = reader
    this.setAside = setAside
    this.rota = new Rota(db, Math.max(1, Math.floor(readsPerCall / chain.config.tokens.length)))
  }

  /** At the block that was scanned last. Nothing if there is no need, or a reorg has replaced that block. */
  async next(cursor: Cursor): Promise<BalanceFindings | undefined> {
    const scanned = cursor.checkpoints.at(-1) as Checkpoint
    const open = [...this.doubts.values()].filter(({ gap, searches }) => gap > 0n || searches < searchesPerDoubt)
    const isRead = this.round?.hash === scanned.hash && Date.now() < this.round.beganAt + idleRoundMs
    const doubted = open.map(({ account }) => account)
    const turn = await this.rota.next(cursor, doubted, cursor.checkedSeq === 0 && isRead)
    if (!turn) return undefined
    // Their funds are not on the books yet, and would look like a surplus.
    const unrecorded = new Set(cursor.setAside?.map(({ account }) => account))
    const holdings = await holdingsAt(this.chain, turn.accounts, scanned.number)
    const doubts = await this.weigh(
      turn.accounts,
      holdings.filter(({ account }) => !unrecorded.has(account)),
      scanned.number,
    )
    const arrivals = await this.explain(doubts, cursor)
    const block = { blockNumber: scanned.number, blockHash: scanned.hash }
    if (arrivals.length > 0 && !(await isCanonical(this.chain, block))) return undefined
    if (cursor.checkedSeq === 0) this.round = { hash: scanned.hash, beganAt: Date.now() }
    return { arrivals, progress: turn.progress }
  }

  private attempt({ account, token }: Holding, work: () => Promise<void>): Promise<boolean> {
    return this.setAside.attempt(`${this.chain.id}:${account}:${token}:balance`, work)
  }

  /** Gives the doubts that are due for a search, or for a verdict. */
  private async weigh(accounts: Address[], holdings: Holding[], block: number): Promise<[Holding, Doubt][]> {
    const read = new Set(accounts)
    const before = new Map([...this.doubts].filter(([, { account }]) => read.has(account)))
    for (const key of before.keys()) this.doubts.delete(key)
    const due: [Holding, Doubt][] = []
    for (const holding of holdings.filter(({ token, held }) => !isCrumb(this.chain, token, held)))
      await this.attempt(holding, async () => {
        const { account, token, held } = holding
        const ledger = await readLedger(this.db, this.chain, holding, block)
        const gap = held - ledger.owedAt(block)
        if (isCrumb(this.chain, token, max(gap, -gap))) return
        const known = before.get(`${account}:${token}`)
        // Or a stranger's trickle of crumbs would start the searches again at every read.
        const isSame = known && isCrumb(this.chain, token, max(gap - known.gap, known.gap - gap))
        const doubt = isSame ? { ...known, gap } : { account, gap, searches: 0, searchedAt: 0 }
        this.doubts.set(`${account}:${token}`, doubt)
        const hasNextStep = doubt.searches < searchesPerDoubt || (gap > 0n && !ledger.isInFlux)
        if (hasNextStep && Date.now() >= doubt.searchedAt + patienceMs) due.push([holding, doubt])
      })
    return due
  }

  /** After a withdrawal the gap is below zero and can hide a payment, so then too the transfers are searched for. */
  private async explain(doubts: [Holding, Doubt][], cursor: Cursor): Promise<Arrival[]> {
    const { db, chain } = this
    const scanned = cursor.checkpoints.at(-1) as Checkpoint
    const arrivals: Arrival[] = []
    let searching = 0
    const explainOne = async (holding: Holding, doubt: Doubt): Promise<void> => {
      const search = await searchFor(db, chain, cursor, holding, scanned.number)
      const isPointless = search.after >= search.through
      // One reply proves nothing, as a node can answer from another block. The balance must read the same again.
      if (isPointless && doubt.searches === 0) return void Object.assign(doubt, { searches: 1, searchedAt: Date.now() })
      if (doubt.searches < searchesPerDoubt && !isPointless) {
        if (searching++ >= searchesAtOnce) return
        Object.assign(doubt, { searches: doubt.searches + 1, searchedAt: Date.now() })
        const found = await new TransferSearch(db, chain, this.reader, search).run()
        const names = found.map(({ transferKey }) => transferKey).join()
        // The same again means that the recorder does not take them for deposits.
        if (found.length > 0 && names !== doubt.found) {
          arrivals.push(...found)
          Object.assign(doubt, { searches: 0, found: names })
        }
        if (doubt.searches < searchesPerDoubt) return
      }
      doubt.searches = searchesPerDoubt
      const isSure = !search.ledger.isInFlux && holding.held - search.ledger.owedAt(scanned.number) === doubt.gap
      if (doubt.gap > 0n && isSure) arrivals.push(...madeUpArrivals(chain, search, scanned))
    }
    await Promise.all(doubts.map(([holding, doubt]) => this.attempt(holding, () => explainOne(holding, doubt))))
    return arrivals
  }
}
