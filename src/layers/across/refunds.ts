import { LRUCache } from 'lru-cache'
import type { Address } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { type ChainLog, toChainLog } from '../../chain/evm/logs.ts'
import { isFinalBlock, minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { succeeded } from '../../domain/action.ts'
import { evmTxHash } from '../../domain/address.ts'
import type { Evidence } from '../../domain/intent.ts'
import { timeOn } from '../../engine/legs.ts'
import { type RefundEntry, refundEntriesOf, undeliveredIntents, undeliveredTransfers } from '../../store/across.ts'
import { actionsOf } from '../../store/actions.ts'
import type { Database, Reader } from '../../store/database.ts'
import type { BridgeTransfer } from '../bridge/bridge.ts'
import { addressIn } from '../bridge/events.ts'
import type { AcrossApi } from './api.ts'
import { refundEntriesIn, refundSearch } from './refund-search.ts'
import { type Payment, type RefundOwner, shareRefunds } from './refund-shares.ts'
import { type Deposit, depositIn, paysFromPool } from './relay.ts'

/** The final transaction that gave an expired deposit back, if there is one yet. */
export type FindRefund = (transfer: BridgeTransfer, deposit: Deposit) => Promise<Evidence | undefined>

type Deps = { db: Database; api: AcrossApi | undefined; pollMs: number }
type Leaf = { time: number; isDeferred: boolean }

/** If a leaf with a sum that we cannot explain did not hold the deposit, a later bundle would have paid it by now. */
const unexplainedForMs = 3 * 3_600_000

function inOrder(a: RefundEntry, b: RefundEntry): number {
  return a.blockNumber - b.blockNumber || a.logIndex - b.logIndex
}

/** Every deposit of ours that the same leaves could be refunding, whether or not it has been followed since the start. */
async function refundOwners(
  db: Reader,
  { origin, startedAt }: BridgeTransfer,
  deposit: Deposit,
): Promise<RefundOwner[]> {
  const { depositor, inputToken } = deposit.relay
  const rows =
    addressIn(depositor) === origin.contracts.treasury
      ? await undeliveredTransfers(db)
      : await undeliveredIntents(db, 'ACROSS', addressIn(depositor), startedAt)
  // Where the destination's clock runs ahead of the origin's, a deadline cannot be held against the origin's blocks.
  const clocksAgree = timeOn(origin) > deposit.relay.fillDeadline
  const refundable: RefundOwner[] = []
  for (const { owner, refundTx } of rows) {
    const outcome = (await actionsOf(db, owner))
      .map((action) => action.chainId === origin.id && succeeded(action))
      .find(Boolean)
    const relay = outcome && depositIn(origin, outcome.logs ?? [])?.relay
    if (!outcome || !relay || relay.inputToken !== inputToken) continue
    const notBefore = clocksAgree ? relay.fillDeadline : 0
    refundable.push({
      id: relay.depositId,
      amount: relay.inputAmount,
      blockNumber: outcome.blockNumber,
      notBefore,
      refundTx: refundTx === undefined ? undefined : evmTxHash(refundTx),
    })
  }
  return refundable
}

/** Finds refunds in the origin SpokePool's events. Across's API only points at transactions to look at. */
export function refundFinder({ db, api, pollMs }: Deps): FindRefund {
  const searchRefunds = refundSearch(db, pollMs)
  const recentlyAsked = new LRUCache<string, true>({ max: 100_000, ttl: pollMs })
  const finalLogs = new LRUCache<string, ChainLog[]>({ max: 200 })
  const leaves = new LRUCache<string, Promise<Leaf>>({ max: 10_000 })

  async function finalLogsOf(origin: Chain, txHash: RefundEntry['txHash']): Promise<ChainLog[] | undefined> {
    const key = `${origin.id}:${txHash}`
    const logs = finalLogs.get(key) ?? (await minedReceipt(origin, txHash))?.logs.map(toChainLog)
    if (!logs?.[0] || !(finalLogs.has(key) || (await isFinalBlock(origin, logs[0])))) return undefined
    finalLogs.set(key, logs)
    return logs
  }

  function leafOf(origin: Chain, spokePool: Address, entry: RefundEntry): Promise<Leaf> {
    const read = async (): Promise<Leaf> => {
      const [logs, block] = await Promise.all([
        finalLogsOf(origin, entry.txHash),
        origin.heads.blockAt(entry.blockNumber),
      ])
      if (!logs || !block) throw chainUnavailable(origin.id)
      return { time: block.timestamp, isDeferred: !paysFromPool(logs, spokePool, entry) }
    }
    const key = `${origin.id}:${entry.blockNumber}:${entry.logIndex}:${entry.owner}`
    const leaf = leaves.get(key) ?? read()
    leaves.set(key, leaf)
    leaf.catch(() => leaves.delete(key))
    return leaf
  }

  async function look(transfer: BridgeTransfer, blockNumber: number, deposit: Deposit): Promise<Evidence | undefined> {
    const { origin, startedAt } = transfer
    const { relay, spokePool } = deposit
    const [owner, token] = [addressIn(relay.depositor), addressIn(relay.inputToken)]
    const [hint, searched] = await Promise.all([
      api?.refundOf(origin.id, relay.depositId).catch(() => undefined),
      // A provider may refuse log queries, and the hint still works then.
      searchRefunds({ origin, spokePool, blockNumber, startedAt }).catch((error: unknown) => ({ error })),
    ])
    if (typeof searched !== 'number' && !hint) throw searched.error
    const through = typeof searched === 'number' ? searched : blockNumber
    const hinted = refundEntriesIn(origin.id, spokePool, (hint && (await finalLogsOf(origin, hint))) ?? [])
    const stored = await refundEntriesOf(db, origin.id, owner, token)
    const entries = [...stored.filter((entry) => entry.blockNumber <= through && entry.txHash !== hint), ...hinted]
      .filter((entry) => entry.owner === owner && entry.token === token)
      .sort(inOrder)
    if (!entries.some((entry) => entry.blockNumber > blockNumber && entry.amount >= relay.inputAmount)) return undefined

    const owners = await refundOwners(db, transfer, deposit)
    const earliest = Math.min(...owners.map((owner) => owner.blockNumber))
    const payments: (Payment & { evidence: RefundEntry | undefined })[] = []
    for (const entry of entries.filter(({ kind, blockNumber }) => kind === 'leaf' && blockNumber > earliest)) {
      const { time, isDeferred } = await leafOf(origin, spokePool, entry)
      // A claim takes all that was put off until then.
      const evidence = isDeferred ? entries.find((other) => other.kind === 'claim' && inOrder(other, entry) > 0) : entry
      const isOld = (through - entry.blockNumber) * origin.config.blockTimeMs > unexplainedForMs
      payments.push({ ...entry, time, evidence, paidIn: evidence?.txHash, mayHoldMore: isOld || entry.txHash === hint })
    }
    const paid = shareRefunds(owners, payments).get(relay.depositId)?.evidence
    return paid && { txHash: paid.txHash, blockNumber: paid.blockNumber, timestamp: Math.floor(Date.now() / 1000) }
  }

  return async (transfer, deposit) => {
    const key = `${transfer.origin.id}:${deposit.relay.depositId}`
    if (transfer.blockNumber === undefined || recentlyAsked.has(key)) return undefined
    recentlyAsked.set(key, true)
    return look(transfer, transfer.blockNumber, deposit)
  }
}
