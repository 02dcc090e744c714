import { encodeEventTopics, pad } from 'viem'
import { blockOlderThan } from '../../chain/evm/block-time.ts'
import type { Chain, Chains } from '../../chain/evm/chain.ts'
import { type ChainLog, eventsIn, type LogFilter, toChainLog } from '../../chain/evm/logs.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { BridgeLayer } from '../../domain/order.ts'
import { spokePoolAbi } from '../../layers/across/abi.ts'
import type { BridgeTransfer, Trackers } from '../../layers/bridge/bridge.ts'
import { isOverdue } from '../../layers/bridge/overdue.ts'
import { oftAbi } from '../../layers/oft/abi.ts'
import { ownersInTransaction } from '../../store/actions.ts'
import type { Reader } from '../../store/database.ts'

export type ForgottenDeps = { db: Reader; chains: Chains; trackers: Trackers; overdueSeconds: number }
type Forgotten = { layer: BridgeLayer; bridgeTransfer: BridgeTransfer }

/** Payers' funds enter a bridge from an arbiter or in their own name, so these match only the treasury's own. */
function filtersOf({ config: { bridges }, contracts: { treasury } }: Chain): [BridgeLayer, LogFilter][] {
  const filters: [BridgeLayer, LogFilter][] = []
  if (bridges.across) {
    const topics = encodeEventTopics({
      abi: spokePoolAbi,
      eventName: 'FundsDeposited',
      args: { depositor: pad(treasury) },
    })
    filters.push(['ACROSS', { address: bridges.across.spokePool, topics }])
  }
  if (bridges.layerZero?.ofts.length) {
    const topics = encodeEventTopics({ abi: oftAbi, eventName: 'OFTSent', args: { fromAddress: treasury } })
    filters.push(['OFT', { address: bridges.layerZero.ofts.map(({ address }) => address), topics }])
  }
  return filters
}

function destinationOf(chains: Chains, log: ChainLog): Chain | undefined {
  const chainId = eventsIn([log], spokePoolAbi, 'FundsDeposited')[0]?.args.destinationChainId
  if (chainId !== undefined) return chains.get(Number(chainId))
  const eid = eventsIn([log], oftAbi, 'OFTSent')[0]?.args.dstEid
  return [...chains.values()].find(({ config }) => config.bridges.layerZero?.eid === eid)
}

async function findForgotten({ db, chains, overdueSeconds }: ForgottenDeps, origin: Chain): Promise<Forgotten[]> {
  const found: Forgotten[] = []
  const from = await blockOlderThan(origin, Date.now() - overdueSeconds * 1000)
  for (const [layer, filter] of filtersOf(origin))
    for (const log of await origin.logs.between(filter, from, (await origin.heads.refresh()).number)) {
      const destination = destinationOf(chains, log)
      if (!destination || (await ownersInTransaction(db, log.txHash)).length > 0) continue
      const [receipt, block] = await Promise.all([
        minedReceipt(origin, log.txHash),
        origin.heads.blockAt(log.blockNumber),
      ])
      if (!receipt || !block) throw chainUnavailable(origin.id)
      const logs = receipt.logs.map(toChainLog).filter(({ logIndex }) => logIndex <= log.logIndex)
      found.push({
        layer,
        bridgeTransfer: { origin, destination, logs, final: true, startedAt: block.timestamp * 1000 },
      })
    }
  return found
}

/**
 * Gives the chains to which a bridge is still carrying treasury funds that a restored database has forgotten. Each
 * origin is searched once, and one that cannot be read is searched again the next time.
 */
export function forgottenArrivals(deps: ForgottenDeps): () => Promise<Set<number>> {
  const unsearched = new Set([...deps.chains.values()].filter((chain) => filtersOf(chain).length > 0))
  const underway = new Set<Forgotten>()

  async function search(origin: Chain): Promise<void> {
    for (const forgotten of await findForgotten(deps, origin)) underway.add(forgotten)
    unsearched.delete(origin)
  }

  async function follow(forgotten: Forgotten): Promise<void> {
    const { layer, bridgeTransfer } = forgotten
    const isGivenUp = isOverdue(bridgeTransfer.startedAt, deps.overdueSeconds)
    if (isGivenUp || (await deps.trackers[layer].track(bridgeTransfer)).state !== 'underway') underway.delete(forgotten)
  }

  return async () => {
    await Promise.allSettled([...unsearched].map(search))
    await Promise.allSettled([...underway].map(follow))
    return new Set([...underway].map(({ bridgeTransfer }) => bridgeTransfer.destination.id))
  }
}
