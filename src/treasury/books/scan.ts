import { type Hex, pad, toEventSelector } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { entryPoint } from '../../chain/evm/entry-point.ts'
import type { ChainLog } from '../../chain/evm/logs.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Checkpoint, Entry } from '../../domain/books.ts'
import { type Transfer, transferOwner } from '../../domain/transfer.ts'
import { allBridges } from '../../layers/all.ts'
import { knownOn } from '../../protocol/deployments.ts'
import type { Reader } from '../../store/database.ts'
import { listTransfers } from '../../store/rebalancing.ts'
import { type Parties, topics } from './movements.ts'
import { addressIn, wordAt } from './parts.ts'
import { authorOf, entriesOf, readMined } from './transaction.ts'

const newOwnerTopic = toEventSelector('OwnershipTransferred(address,address)')
const receiptsAtOnce = 4
const recentTransfers = 500

export function partiesOf(chain: Chain, { balances }: Pick<Checkpoint, 'balances'>): Parties {
  const tokens = balances.map(({ token }) => token).filter((token) => token !== nativeToken)
  return {
    treasury: chain.contracts.treasury,
    deployments: knownOn(chain),
    feeSenders: allBridges.flatMap(({ feeSenderOn }) => feeSenderOn?.(chain) ?? []),
    wrappedNative: chain.config.wrappedNative,
    tokens,
  }
}

/** The treasury's logs in as many blocks as one call covers, in the chain's order. */
async function nextLogs(
  chain: Chain,
  { treasury, deployments, tokens: address }: Parties,
  from: number,
  to: number,
): Promise<{ logs: ChainLog[]; through: number }> {
  const { logs, through } = await chain.logs.next({ address: treasury, topics: [] }, from, to)
  const paymasters = [...new Set(deployments.map(({ wallet }) => pad(wallet.addresses.paymaster)))]
  const filters = [
    { address, topics: [[topics.transfer, topics.wrapped, topics.unwrapped], pad(treasury)] },
    { address, topics: [topics.transfer, null, pad(treasury)] },
    { address: entryPoint, topics: [topics.operation, null, null, paymasters] },
  ]
  const others = await Promise.all(filters.map((filter) => chain.logs.between(filter, from, through)))
  // Anyone can log a transfer of nothing from any address.
  const moving = others.flat().filter((log) => log.topics[0] !== topics.transfer || wordAt(log.data, 0) > 0n)
  return { logs: logs.concat(moving).sort((a, b) => a.blockNumber - b.blockNumber || a.logIndex - b.logIndex), through }
}

/** The books can be ahead of a transfer's record, and then know its arrival or its refund by the amount. */
function bringsIn({ plan, progress }: Transfer, { chainId, txHash, token, amount }: Entry, parties: Parties): boolean {
  const ending = progress.delivery ?? progress.refund
  if (ending) return ending.txHash === txHash
  const asBridged = (end: Transfer['plan']['to']): Hex =>
    end.token === nativeToken ? parties.wrappedNative : end.token
  const isAt = (end: Transfer['plan']['to']): boolean =>
    end.chainId === chainId && asBridged(end) === token && end.amount === amount
  return plan.means !== 'WRAP' && progress.status !== 'failed' && (isAt(plan.to) || isAt(plan.from))
}

async function withArrivals(db: Reader, entries: Entry[], parties: Parties): Promise<Entry[]> {
  if (!entries.some(({ kind }) => kind === 'funding')) return entries
  const transfers = await listTransfers(db, { limit: recentTransfers })
  return entries.map((entry) => {
    const transfer = entry.kind === 'funding' && transfers.find((candidate) => bringsIn(candidate, entry, parties))
    return transfer ? { ...entry, kind: 'rebalancing', owner: transferOwner(transfer.id) } : entry
  })
}

export type Scanned = Pick<Checkpoint, 'blockNumber' | 'treasuryOwner'> & { entries: Entry[] }

/** The entries of the next range of blocks after `after`, as far as `to` at most. */
export async function scanRange(
  db: Reader,
  chain: Chain,
  parties: Parties,
  after: Omit<Scanned, 'entries'>,
  to: number,
): Promise<Scanned> {
  const { logs, through } = await nextLogs(chain, parties, after.blockNumber + 1, to)
  const blockOf = new Map(logs.map(({ txHash, blockHash }) => [txHash, blockHash]))
  const handovers = logs.filter((log) => log.address === parties.treasury && log.topics[0] === newOwnerTopic)
  const hashes = [...blockOf.keys()]
  const entries: Entry[] = []
  let { treasuryOwner } = after
  for (let start = 0; start < hashes.length; start += receiptsAtOnce) {
    const reads = hashes.slice(start, start + receiptsAtOnce).map((hash) => readMined(chain, hash, blockOf.get(hash)))
    for (const mined of await Promise.all(reads)) {
      if (mined.blockHash !== blockOf.get(mined.txHash)) throw chainUnavailable(chain.id)
      const handover = handovers.findLast(({ txHash }) => txHash === mined.txHash)
      if (handover) treasuryOwner = addressIn(handover.topics[2])
      entries.push(...entriesOf(mined, await authorOf(db, mined, treasuryOwner), parties))
    }
  }
  return { blockNumber: through, treasuryOwner, entries: await withArrivals(db, entries, parties) }
}
