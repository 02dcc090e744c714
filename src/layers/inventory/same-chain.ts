import { type Chains, requireChain } from '../../chain/evm/chain.ts'
import { addCaps } from '../../domain/gas-schedule.ts'
import type { Progress } from '../../domain/intent.ts'
import { hasNothingToDo, type OriginPlan, orderOf } from '../../domain/route.ts'
import { claimAction, claimName, originSignature } from '../../engine/claim-calls.ts'
import { callsBeforeFill, consentOf } from '../../engine/fill-calls.ts'
import { askForBlock, readFillLeg } from '../../engine/fill-leg.ts'
import { hasReverted, idleWhileMined } from '../../engine/legs.ts'
import type { Settler } from '../../engine/settler.ts'
import { deploymentOn } from '../../protocol/deployments.ts'

/** One transaction takes the inputs and delivers the outputs, so nothing is ever held and nothing needs a refund. */
export function sameChainSettler(chains: Chains): Settler {
  return {
    opening(route, funding) {
      const origin = route.origins[0] as OriginPlan
      const deployment = deploymentOn(requireChain(chains, origin.chainId), route.contractVersion)
      const fill = callsBeforeFill(route)
      const calls = deployment.settle(orderOf(route, origin), originSignature(funding, 0), {
        afterPayment: origin.afterPayment?.calls ?? [],
        beforeFill: fill.calls,
        consent: consentOf(route, funding),
      })
      const claim = claimAction(route, funding, origin, ...calls)
      const actions = [{ ...claim, ...addCaps(claim, origin.afterPayment, fill) }]
      return hasNothingToDo(route) ? { claims: [], simulatedOnly: actions } : { claims: actions, simulatedOnly: [] }
    },

    async advance(view) {
      const { intent, actions } = view
      const { chainId } = intent.route.destination
      if (hasNothingToDo(intent.route)) return { progress: { ...intent.progress, status: 'COMPLETED' } }
      const [chain, action] = [requireChain(chains, chainId), actions.get(claimName(chainId))]
      const leg = await readFillLeg(chain, view, action)
      let progress: Progress = { status: 'PENDING', origins: [{ chainId }], reverted: hasReverted(leg) || undefined }
      if (leg.state === 'failed')
        progress = { status: leg.status, origins: [{ chainId, failed: true }], failureReason: leg.reason }
      if (leg.state === 'done') {
        const { evidence } = leg
        progress = {
          status: leg.final ? 'COMPLETED' : 'FILLED',
          origins: [{ chainId, claim: evidence, release: evidence }],
          fill: evidence,
        }
      }
      return {
        progress,
        queue: leg.state === 'underway' ? askForBlock(chain, view, action) : [],
        idleMs: leg.state === 'done' ? idleWhileMined(chain, actions) : undefined,
      }
    },
  }
}
