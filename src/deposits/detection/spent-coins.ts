import type { Address } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Arrival } from '../../domain/deposit.ts'
import type { Reader } from '../../store/database.ts'
import type { Cursor } from '../../store/deposits/cursors.ts'
import { couldBeFundsOf, poolOf } from '../custody.ts'
import type { ArrivalReader, Found } from './arrivals.ts'
import { holdingsAt, isCrumb, readLedger } from './holdings.ts'
import { searchFor, TransferSearch } from './transfer-search.ts'

/** A recipient can withdraw in as many parts as it likes, and the scan waits for each search. */
const mostPerAccount = 4

/**
 * Coin that came and left after a backup was taken is in no balance today. Its departure is logged, though, so the
 * payment is searched for below that block, if the node still has the state there. `through` is the last block in
 * which an earlier process could have moved funds.
 */
export async function spentCoins(
  db: Reader,
  chain: Chain,
  reader: ArrivalReader,
  cursor: Cursor,
  found: Found,
  through: number,
): Promise<Arrival[]> {
  const pool = poolOf(chain, nativeToken)
  const arrivals = new Map(found.arrivals.map((arrival) => [arrival.transferKey, arrival]))
  const searches = new Map<Address, number>()
  for (const departure of found.departures) {
    const { account, token, amount, blockNumber } = departure
    const made = searches.get(account) ?? 0
    if (blockNumber > through || !pool.includes(token) || isCrumb(chain, token, amount) || made >= mostPerAccount)
      continue
    const block = blockNumber - 1
    // An account that cannot be read is left to the balance check, which sets it aside.
    const ledger = await readLedger(db, chain, { account, token: nativeToken }, block).catch(() => undefined)
    if (!ledger || ledger.deposits.some((deposit) => couldBeFundsOf(chain, deposit, departure))) continue
    searches.set(account, made + 1)
    const [holding] = await holdingsAt(chain, [account], block, pool).catch(() => [])
    if (!holding) continue
    const search = await searchFor(db, chain, cursor, holding, block)
    for (const it of await new TransferSearch(db, chain, reader, search).run()) arrivals.set(it.transferKey, it)
  }
  return [...arrivals.values()].sort((a, b) => a.blockNumber - b.blockNumber)
}
