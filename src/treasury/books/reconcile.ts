import { setTimeout as sleep } from 'node:timers/promises'
import type { Chain } from '../../chain/evm/chain.ts'
import { isCanonical } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { nativeToken } from '../../domain/address.ts'
import { type Checkpoint, type Entry, type MovementKind, netOf } from '../../domain/books.ts'
import { sum } from '../../domain/money.ts'
import type { Reader } from '../../store/database.ts'
import { partiesOf, type Scanned, scanRange } from './scan.ts'

/** Entries, and the checkpoint that they lead to. */
export type Page = { entries: Entry[]; checkpoint: Checkpoint }

const entriesPerPage = 5000
const rereads = 2
const rereadAfterMs = 750

/** What the treasury should hold after the entries. */
function carried(from: Checkpoint, entries: readonly Entry[], count: Checkpoint): Checkpoint['balances'] {
  return count.balances.map((balance) => {
    const before = from.balances.find(({ token }) => token === balance.token)?.amount
    return { ...balance, amount: before === undefined ? undefined : before + netOf(entries, balance.token) }
  })
}

function differenceKind(entries: readonly Entry[], isCoin: boolean, amount: bigint): MovementKind {
  if (!isCoin) return amount > 0n ? 'funding' : 'missing'
  // An owner's action whose calls could not be read is booked with no amount.
  if (amount < 0n) return entries.some((entry) => entry.kind === 'owner' && entry.amount === 0n) ? 'owner' : 'missing'
  // LayerZero returns what it did not need of a fee, without a log.
  const fees = sum(entries.filter(({ kind }) => kind === 'bridge-fee').map((entry) => -entry.amount))
  return amount <= fees ? 'bridge-fee' : 'funding'
}

function differences(from: Checkpoint, entries: readonly Entry[], count: Checkpoint): Entry[] {
  const { chainId, blockNumber, at } = count
  return carried(from, entries, count).flatMap(({ token, amount: expected }, index): Entry[] => {
    const found = count.balances[index]?.amount
    if (expected === undefined || found === undefined || found === expected) return []
    const amount = found - expected
    const kind = differenceKind(entries, token === nativeToken, amount)
    return [{ chainId, blockNumber, at, txHash: null, kind, token, amount, party: null, owner: null }]
  })
}

async function scanPage(db: Reader, chain: Chain, from: Checkpoint, count: Checkpoint): Promise<Scanned> {
  const parties = partiesOf(chain, count)
  const lastFinal = await chain.heads.finalNumber()
  let page: Scanned = { ...from, entries: [] }
  while (page.blockNumber < count.blockNumber) {
    // A page may end early only in a final block, where no reorg can undo it.
    if (page.entries.length >= entriesPerPage && page.blockNumber <= lastFinal) break
    const next = await scanRange(db, chain, parties, page, count.blockNumber)
    page = { ...next, entries: page.entries.concat(next.entries) }
  }
  return page
}

/**
 * Reads the books on from a checkpoint toward a count of the real balances, and enters whatever the two differ by. A
 * long stretch takes several pages. It throws if the count's block has left the chain.
 */
export async function readPage(db: Reader, chain: Chain, from: Checkpoint, count: Checkpoint): Promise<Page> {
  if (count.blockNumber < from.blockNumber) throw chainUnavailable(chain.id)
  for (let reread = 0; ; reread++) {
    const { entries, blockNumber, treasuryOwner } = await scanPage(db, chain, from, count)
    if (blockNumber < count.blockNumber) {
      const block = await chain.heads.blockAt(blockNumber)
      if (!block) throw chainUnavailable(chain.id)
      const end = { blockNumber, blockHash: block.hash, at: block.timestamp * 1000, treasuryOwner }
      return { entries, checkpoint: { ...count, ...end, balances: carried(from, entries, count) } }
    }
    if (!(await isCanonical(chain, count))) throw chainUnavailable(chain.id)
    const found = differences(from, entries, count)
    // A node that lags leaves logs out. Only coin can arrive without one.
    const isDoubtful = found.some(({ token, amount }) => token !== nativeToken || amount < 0n)
    if (!isDoubtful || reread === rereads) return { entries: entries.concat(found), checkpoint: count }
    await sleep(rereadAfterMs)
  }
}
