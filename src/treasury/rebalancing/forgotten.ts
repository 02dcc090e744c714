import { blockOlderThan } from '../../chain/evm/block-time.ts'
import type { Chain, Chains } from '../../chain/evm/chain.ts'
import { toChainLog } from '../../chain/evm/logs.ts'
import { minedReceipt } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import type { BridgeLayer } from '../../domain/order.ts'
import { allBridges } from '../../layers/all.ts'
import type { BridgeTransfer, Trackers } from '../../layers/bridge/bridge.ts'
import type { LayerOverBridge } from '../../layers/bridge/layer.ts'
import { isOverdue } from '../../layers/bridge/overdue.ts'
import { ownersInTransaction } from '../../store/actions.ts'
import type { Reader } from '../../store/database.ts'

export type ForgottenDeps = { db: Reader; chains: Chains; trackers: Trackers; overdueSeconds: number }
type Forgotten = { layer: BridgeLayer; transfer: BridgeTransfer }

function bridgesOn(chain: Chain): LayerOverBridge[] {
  return allBridges.filter(({ treasuryTransfers }) => treasuryTransfers.contractsOn(chain).length > 0)
}

async function findForgotten({ db, chains, overdueSeconds }: ForgottenDeps, origin: Chain): Promise<Forgotten[]> {
  const found: Forgotten[] = []
  const from = await blockOlderThan(origin, Date.now() - overdueSeconds * 1000)
  for (const { name: layer, treasuryTransfers } of bridgesOn(origin)) {
    const filter = { address: treasuryTransfers.contractsOn(origin), topics: treasuryTransfers.topicsOn(origin) }
    for (const log of await origin.logs.between(filter, from, (await origin.heads.refresh()).number)) {
      const destination = treasuryTransfers.destinationOf(log, chains)
      if (!destination || (await ownersInTransaction(db, log.txHash)).length > 0) continue
      const [receipt, block] = await Promise.all([
        minedReceipt(origin, log.txHash),
        origin.heads.blockAt(log.blockNumber),
      ])
      if (!receipt || !block) throw chainUnavailable(origin.id)
      const logs = receipt.logs.map(toChainLog).filter(({ logIndex }) => logIndex <= log.logIndex)
      found.push({
        layer,
        transfer: { origin, destination, logs, final: true, startedAt: block.timestamp * 1000 },
      })
    }
  }
  return found
}

/**
 * Gives the chains to which a bridge is still carrying treasury funds that a restored database has forgotten. Each
 * origin is searched once, and one that cannot be read is searched again the next time.
 */
export function forgottenArrivals(deps: ForgottenDeps): () => Promise<Set<number>> {
  const unsearched = new Set([...deps.chains.values()].filter((chain) => bridgesOn(chain).length > 0))
  const underway = new Set<Forgotten>()

  async function search(origin: Chain): Promise<void> {
    for (const forgotten of await findForgotten(deps, origin)) underway.add(forgotten)
    unsearched.delete(origin)
  }

  async function follow(forgotten: Forgotten): Promise<void> {
    const { layer, transfer } = forgotten
    const isGivenUp = isOverdue(transfer.startedAt, deps.overdueSeconds)
    if (isGivenUp || (await deps.trackers[layer].track(transfer)).state !== 'underway') underway.delete(forgotten)
  }

  return async () => {
    await Promise.allSettled([...unsearched].map(search))
    await Promise.allSettled([...underway].map(follow))
    return new Set([...underway].map(({ transfer }) => transfer.destination.id))
  }
}
