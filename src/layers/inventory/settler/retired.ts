import { type Chains, requireChain } from '../../../chain/evm/chain.ts'
import { failedForGood, succeededForGood } from '../../../domain/action.ts'
import type { ChainId } from '../../../domain/chain-id.ts'
import { claimName } from '../../../engine/claim-calls.ts'
import { evidenceOfLeg, hasReverted, type Leg, readLeg } from '../../../engine/legs.ts'
import type { IntentView } from '../../../engine/settler.ts'
import type { Step } from '../../../store/intent-steps.ts'
import { fillName } from './escrow-actions.ts'

/**
 * The fill on a destination that has left the config, where the rows alone settle it: it is final, or the operator has
 * called off one that was never signed. Otherwise it throws.
 */
export async function fillOnRetired(chains: Chains, { intent, actions }: IntentView): Promise<Leg> {
  const fill = actions.get(fillName)
  const isCalledOff = intent.progress.awaitingRefund && !intent.progress.fill && (!fill || failedForGood(fill))
  if (!succeededForGood(fill) && !isCalledOff) requireChain(chains, intent.route.destination.chainId)
  return readLeg(fill, 'The fill', async () => undefined)
}

/** With an origin out of the config nothing can be collected there, so no fill is started and the inventory is freed. */
export function stepWithoutOrigin({ intent, actions }: IntentView, chainId: ChainId, fill: Leg): Step | undefined {
  const { progress, route } = intent
  if (fill.state === 'done' && !progress.fill)
    return { progress: { ...progress, status: 'FILLED', fill: evidenceOfLeg(fill), awaitingRefund: undefined } }
  const names = [fillName, ...route.origins.map((origin) => claimName(origin.chainId))]
  const drop = names.filter((name) => actions.get(name)?.state === 'queued')
  if (drop.length > 0 && fill.state !== 'done') return { progress, drop }
  if (hasReverted(fill) && !progress.reverted) return { progress: { ...progress, reverted: true } }
  if (fill.state === 'done' || fill.state === 'underway' || progress.awaitingRefund) return undefined
  return { progress: { ...progress, awaitingRefund: true, failureReason: `Chain ${chainId} is no longer served.` } }
}
