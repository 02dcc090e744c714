import type { Address } from 'viem'
import { lower } from '../../../domain/address.ts'
import { sum } from '../../../domain/money.ts'
import type { Reader } from '../../../store/database.ts'
import { escrowsToClose } from '../../../store/gas/escrows.ts'
import { senderAddresses } from '../../../store/gas/keys.ts'
import { frontTransactions } from '../../../store/live-transactions.ts'
import type { Chain } from '../chain.ts'
import { shareRead } from '../merged-reads.ts'
import { type GasCosts, readGasCosts, spareOf } from './costs.ts'
import { type KeyFunds, readKeyFunds } from './key-funds.ts'
import { Recent } from './recent.ts'

/** The process's own keys stand in until a worker has published its. */
export type SupplyDeps = { db: Reader; keys?: { senders: readonly { address: Address }[] } }

/** What a chain's sender can pay for, as any process can see it. */
export type GasSupply = {
  /** Empty if no key is known. */
  keys: KeyFunds[]
  costs: GasCosts
  /** The caps of the closes that open and opening escrows need. */
  closeGas: bigint
  /** What is left for new work. */
  spare: bigint
  /** The keys whose oldest transaction has gone unmined for long. */
  stuck: Set<Address>
}

type Records = Pick<GasSupply, 'closeGas' | 'stuck'> & { addresses: Address[] }

const keptMs = 1000
const recentRecords = new Recent<Chain, Records>()
const recentSupplies = new Recent<Chain, GasSupply>()
const knownAddresses = new WeakMap<Chain, Address[]>()

/** Long enough for several rounds of higher fees. */
function stuckAfterMs(chain: Chain): number {
  return Math.max(30_000, 10 * chain.config.blockTimeMs)
}

async function readRecords({ db, keys }: SupplyDeps, chain: Chain): Promise<Records> {
  const [published, escrows, live] = await Promise.all([
    senderAddresses(db, chain.id),
    escrowsToClose(db, chain.id),
    frontTransactions(db, chain.id),
  ])
  const signedBefore = Date.now() - stuckAfterMs(chain)
  const overdue = live.filter(({ inclusion, attempts }) => !inclusion && (attempts[0]?.signedAt ?? 0) < signedBefore)
  const addresses = published.length > 0 ? published : (keys?.senders ?? []).map((key) => lower(key.address))
  knownAddresses.set(chain, addresses)
  return {
    addresses,
    closeGas: sum(escrows.map((group) => group.closeGas)),
    stuck: new Set(overdue.map((transaction) => transaction.sender)),
  }
}

async function fetchSupply(deps: SupplyDeps, chain: Chain): Promise<GasSupply> {
  // The keys that were known last time are read before any wait, so that they join the caller's own call to the node.
  const known = knownAddresses.get(chain) ?? []
  const [early, costs, { addresses, closeGas, stuck }] = await Promise.all([
    readKeyFunds(chain, known),
    readGasCosts(chain),
    recentRecords.get(chain, keptMs, () => readRecords(deps, chain)),
  ])
  const keys = addresses.join() === known.join() ? early : await readKeyFunds(chain, addresses)
  const balances = keys.flatMap((key) => (key.paused === 'not-operator' ? [] : key.balance))
  return { keys, costs, closeGas, stuck, spare: spareOf(balances, costs, closeGas) }
}

/** The balances are never older than the question. */
export function readGasSupply(deps: SupplyDeps, chain: Chain): Promise<GasSupply> {
  return recentSupplies.get(chain, 0, () => shareRead(chain, 'gas-supply', () => fetchSupply(deps, chain)))
}

/** For a later step of a request that has read the supply already. */
export function recentGasSupply(deps: SupplyDeps, chain: Chain): Promise<GasSupply> {
  return recentSupplies.get(chain, keptMs, () => readGasSupply(deps, chain))
}
