import type { Chain } from '../chain/evm/chain.ts'
import type { ActionStatus, NewAction } from '../domain/action.ts'
import { type Evidence, type Intent, ownerOf } from '../domain/intent.ts'
import type { Route } from '../domain/route.ts'
import { deploymentOn } from '../protocol/deployments.ts'
import { routeFillId } from '../protocol/orders.ts'
import { withDeadline } from '../runtime/deadline.ts'
import { fillDeadlineMs } from './claim-calls.ts'
import {
  blockSince,
  type Done,
  earliestBlock,
  type Failed,
  findEvent,
  foundOnce,
  type Leg,
  legOfLog,
  readLeg,
} from './legs.ts'
import type { IntentView } from './settler.ts'

const patienceMs = 2000
const blockName = 'block'

function expired(reason: string): Failed {
  return { state: 'failed', status: 'EXPIRED', reason }
}

function isFilled(chain: Chain, route: Route, atBlock?: bigint): Promise<boolean> {
  return deploymentOn(chain, route.contractVersion).isFilled(routeFillId(route), atBlock)
}

/** Once a final block is past the deadline without the fill, the filler refuses it, whenever its transaction is mined. */
export async function missedForGood(chain: Chain, route: Route): Promise<boolean> {
  const head = await chain.heads.current()
  if (head.timestamp < route.target.fillExpiry) return false
  const final = await chain.heads.finalBlock()
  if (!final || final.timestamp < route.target.fillExpiry) return false
  return !(await isFilled(chain, route, BigInt(Math.max(head.number, final.number))))
}

function findFill(chain: Chain, intent: Intent, after: Evidence | undefined): Promise<Done | undefined> {
  const { route, progress } = intent
  return foundOnce(route, 'fill', async () => {
    if (!(await isFilled(chain, route, await blockSince(chain, after ?? progress.fill)))) return undefined
    const filter = deploymentOn(chain, route.contractVersion).filterFor('filled', routeFillId(route))
    const log = await findEvent(chain, filter, await earliestBlock(chain, intent.createdAt, progress.fill))
    return legOfLog(chain, log, progress.fill)
  })
}

function wasNeverSigned(action: ActionStatus | undefined): boolean {
  return !action || action.state === 'dropped'
}

/** Whether the chain has a fill that the rows know nothing of. */
async function isFilledUnrecorded(
  chain: Chain,
  { intent, inherited }: IntentView,
  isGivenUp: boolean,
): Promise<boolean> {
  if (intent.progress.fill) return true
  if (inherited) return isFilled(chain, intent.route)
  if (!isGivenUp || intent.progress.awaitingRefund) return false
  // This run saw every step, so a chain that is down need not keep the payer from a refund.
  const ask = (): Promise<boolean> => isFilled(chain, intent.route)
  return withDeadline(patienceMs, ask, () => new Error('Too slow')).catch(() => false)
}

export async function readFillLeg(chain: Chain, view: IntentView, action: ActionStatus | undefined): Promise<Leg> {
  const { intent, inherited } = view
  const isLate = Date.now() >= fillDeadlineMs(intent.route)
  const inDoubt = wasNeverSigned(action) && (await isFilledUnrecorded(chain, view, isLate || action !== undefined))
  const leg = await readLeg(action, 'The fill', () => findFill(chain, intent, action?.outcome), inDoubt)
  if (leg.state === 'done' || (!isLate && leg.state !== 'failed')) return leg
  // A transaction that is stuck must not keep the payer from a refund.
  if (leg.state === 'underway')
    return (await missedForGood(chain, intent.route)) ? expired('The fill was not mined before the deadline.') : leg
  // An earlier run's fill may be in a pool, or in a block that this node lacks.
  const needsProof = inherited && wasNeverSigned(action) && !intent.progress.awaitingRefund
  // This run will send none, so the inventory is not held meanwhile.
  if (needsProof && !(isLate && (await missedForGood(chain, intent.route))))
    return { state: 'underway', reverted: true }
  return leg.state === 'unsent' ? expired('The fill deadline passed.') : leg
}

/** A chain that makes blocks only on demand never shows a deadline as passed, so an empty action asks it for one. */
export function askForBlock(
  chain: Chain,
  { intent, actions }: IntentView,
  action: ActionStatus | undefined,
): NewAction[] {
  const { route } = intent
  const overdueMs = Date.now() - fillDeadlineMs(route)
  const isIdle =
    overdueMs > 4 * chain.config.blockTimeMs && (chain.heads.last?.timestamp ?? 0) < route.target.fillExpiry
  if (!isIdle || !wasNeverSigned(action) || actions.has(blockName)) return []
  const expiresAt = Date.now() + 60_000
  return [
    { owner: ownerOf(route.id), kind: 'own', name: blockName, chainId: chain.id, calls: [], gas: 30_000n, expiresAt },
  ]
}
