import { type Address, getAbiItem, toEventSelector } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { type ChainLog, eventsIn } from '../../chain/evm/logs.ts'
import { lower } from '../../domain/address.ts'
import { withPriority } from '../../runtime/priority.ts'
import { type RefundEntry, readRefundSearch, saveRefundSearch } from '../../store/across.ts'
import type { Database } from '../../store/database.ts'
import type { BlockRanges } from '../../store/tables/across.ts'
import { addressIn } from '../bridge/events.ts'
import { spokePoolAbi } from './abi.ts'

const refundTopics = (['ExecutedRelayerRefundRoot', 'ClaimedRelayerRefund'] as const).map((name) =>
  toEventSelector(getAbiItem({ abi: spokePoolAbi, name })),
)

/** A refund comes within hours. On a testnet it never does, and the search must end. */
const longestSearchMs = 14 * 86_400_000
const mostCallsPerTurn = 20
const mostRanges = 100
/** A node that lags answers with no logs, so blocks are read again for deposits that still wait after this many turns. */
const turnsPerRound = 120

export function refundEntriesIn(chainId: number, spokePool: Address, logs: readonly ChainLog[]): RefundEntry[] {
  return logs.flatMap((log): RefundEntry[] => {
    if (log.address !== spokePool) return []
    const place = { chainId, blockNumber: log.blockNumber, logIndex: log.logIndex, txHash: log.txHash }
    const claim = eventsIn([log], spokePoolAbi, 'ClaimedRelayerRefund')[0]?.args
    if (claim) {
      const { caller, l2TokenAddress, amount } = claim
      return [{ ...place, kind: 'claim', owner: lower(caller), token: addressIn(l2TokenAddress), amount }]
    }
    const leaf = eventsIn([log], spokePoolAbi, 'ExecutedRelayerRefundRoot')[0]?.args
    if (!leaf) return []
    const token = lower(leaf.l2TokenAddress)
    return leaf.refundAmounts.map((amount, index) => {
      return { ...place, kind: 'leaf', owner: lower(leaf.refundAddresses[index] as Address), token, amount }
    })
  })
}

function firstUnread(ranges: BlockRanges, start: number): number {
  const range = ranges.find(([from, to]) => from <= start && start <= to)
  return range ? range[1] + 1 : start
}

function withRange(ranges: BlockRanges, from: number, to: number): BlockRanges {
  const merged: BlockRanges = []
  for (const [first, last] of [...ranges, [from, to] as const].sort((a, b) => a[0] - b[0])) {
    const before = merged.at(-1)
    if (before && first <= before[1] + 1) before[1] = Math.max(before[1], last)
    else merged.push([first, last])
  }
  return merged.slice(-mostRanges)
}

export type Sought = { origin: Chain; spokePool: Address; blockNumber: number; startedAt: number }

/** Reads on for an expired deposit, and gives the last block up to which its refund has been looked for. */
export type SearchRefunds = (sought: Sought) => Promise<number>

/** One search for each chain serves all its deposits. In each turn of `turnMs` it makes a bounded number of calls. */
export function refundSearch(db: Database, turnMs: number): SearchRefunds {
  const turns = new Map<number, { endsAt: number; calls: number; finalNumber: number; wasBehind: boolean }>()
  const queues = new Map<number, Promise<unknown>>()

  async function readOn({ origin, spokePool, blockNumber, startedAt }: Sought): Promise<number> {
    let turn = turns.get(origin.id)
    if (!turn || Date.now() >= turn.endsAt) {
      const finalNumber = await origin.heads.finalNumber()
      turn = { endsAt: Date.now() + turnMs, calls: 0, finalNumber, wasBehind: turn?.calls === mostCallsPerTurn }
      turns.set(origin.id, turn)
    }
    const end = Math.min(turn.finalNumber, blockNumber + Math.ceil(longestSearchMs / origin.config.blockTimeMs))
    let search = await readRefundSearch(db, origin.id)
    let next = firstUnread(search.ranges, blockNumber)
    for (; next <= end && turn.calls < mostCallsPerTurn; next = firstUnread(search.ranges, blockNumber)) {
      turn.calls++
      const { logs, through } = await origin.logs.next({ address: spokePool, topics: [refundTopics] }, next, end)
      search = { ...search, ranges: withRange(search.ranges, next, through) }
      await saveRefundSearch(db, search, refundEntriesIn(origin.id, spokePool, logs))
    }
    const now = Date.now()
    const isRoundOver = next > end && !turn.wasBehind && now - search.startedAt > turnsPerRound * turnMs
    if (isRoundOver && now - startedAt < longestSearchMs)
      await saveRefundSearch(db, { ...search, ranges: [], startedAt: now }, [])
    return next - 1
  }

  return (sought) => {
    const { id } = sought.origin
    const result = (queues.get(id) ?? Promise.resolve()).then(() => withPriority('scan', () => readOn(sought)))
    queues.set(id, Promise.allSettled([result]))
    return result
  }
}
