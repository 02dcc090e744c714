import { type Chain, type Chains, requireChain } from '../../chain/evm/chain.ts'
import { isFinalBlock } from '../../chain/evm/receipts.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { evidenceOf } from '../../domain/action.ts'
import type { Evidence } from '../../domain/intent.ts'
import { isSameChain } from '../../domain/layer.ts'
import { blockSince, findEvent, legOfLog } from '../../engine/legs.ts'
import { bridgeNamed } from '../../layers/all.ts'
import type { Tracker } from '../../layers/bridge/bridge.ts'
import { deploymentOn, versionOf } from '../../protocol/deployments.ts'
import type { PaidOrder } from './payouts.ts'

/** `returned`: unfilled, and back in the account. `expired`: it can never be filled, and the funds are still away. */
export type OrderResult =
  { state: 'underway' | 'returned' | 'expired' } | { state: 'delivered'; fill: Evidence; wasRefunded?: boolean }

async function escrowResult(origin: Chain, target: Chain, order: PaidOrder): Promise<OrderResult> {
  const { contractVersion, delivery, terms, funds, outcome } = order
  const { orders } = versionOf(contractVersion)
  const [escrow, filler] = [deploymentOn(origin, contractVersion), deploymentOn(target, contractVersion)]
  const fillId = orders.fillId(delivery)
  const escrowId = orders.escrowId({ ...terms, payer: delivery.payer, fillId, inputs: [funds] })
  // The escrow is read first: "unfilled" says nothing of a refund unless it was read after it.
  const status = await escrow.escrowStatus(escrowId, await blockSince(origin, outcome))
  const head = await target.heads.refresh()
  if (await filler.isFilled(fillId, BigInt(head.number))) {
    const log = await findEvent(target, filler.filterFor('filled', fillId))
    const { evidence: fill, final } = await legOfLog(target, log)
    return final ? { state: 'delivered', fill, wasRefunded: status === 'refunded' } : { state: 'underway' }
  }
  if (status === 'refunded') return { state: 'returned' }
  const isLate = Math.max(head.timestamp, Date.now() / 1000) >= delivery.target.fillExpiry
  return { state: status === 'open' && isLate ? 'expired' : 'underway' }
}

async function bridgeResult(
  tracker: Tracker,
  origin: Chain,
  destination: Chain,
  { outcome }: PaidOrder,
): Promise<OrderResult> {
  const sentIn = await origin.heads.blockAt(outcome.blockNumber)
  if (!sentIn) throw chainUnavailable(origin.id)
  const logs = outcome.logs ?? []
  const found = await tracker.track({ origin, destination, logs, final: true, startedAt: sentIn.timestamp * 1000 })
  if (found.state !== 'delivered') return { state: found.state }
  return found.delivery.final ? { state: 'delivered', fill: found.delivery.evidence } : { state: 'underway' }
}

/** What the chains say of an order that has no intent in the database. A delivery counts once it is final. */
export async function resultOf(chains: Chains, origin: Chain, order: PaidOrder): Promise<OrderResult> {
  const { terms, outcome, delivery } = order
  if (!(await isFinalBlock(origin, outcome))) return { state: 'underway' }
  if (isSameChain(terms.layer)) return { state: 'delivered', fill: evidenceOf(outcome) }
  const target = requireChain(chains, Number(delivery.target.targetChain))
  const tracker = bridgeNamed(terms.layer)?.tracker()
  return tracker ? bridgeResult(tracker, origin, target, order) : escrowResult(origin, target, order)
}
