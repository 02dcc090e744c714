import { encodeAbiParameters, encodeFunctionData, parseAbiParameters } from 'viem'
import { type Chains, requireChain } from '../../chain/evm/chain.ts'
import { addCaps } from '../../domain/gas-schedule.ts'
import type { Progress } from '../../domain/intent.ts'
import { hasNothingToDo, type OriginPlan, orderOf } from '../../domain/route.ts'
import { claimAction, claimName, originSignature } from '../../engine/claim-calls.ts'
import { fillCalls } from '../../engine/fill-calls.ts'
import { askForBlock, readFillLeg } from '../../engine/fill-leg.ts'
import { hasReverted, idleWhileMined } from '../../engine/legs.ts'
import type { Settler } from '../../engine/settler.ts'
import { escrowAbi } from '../../protocol/v1/abi/core.ts'

const solverDataParameters = parseAbiParameters('(address to, uint256 value, bytes data)[]')

/** One transaction takes the inputs and delivers the outputs, so nothing is ever held and nothing needs a refund. */
export function sameChainSettler(chains: Chains): Settler {
  return {
    opening(route, funding) {
      const origin = route.origins[0] as OriginPlan
      const { contracts } = requireChain(chains, origin.chainId)
      const fill = fillCalls(route, funding, contracts)
      const solverData = encodeAbiParameters(solverDataParameters, [
        [...(origin.afterPayment?.calls ?? []), ...fill.calls],
      ])
      const args = [orderOf(route, origin), originSignature(funding, 0), solverData] as const
      const data = encodeFunctionData({ abi: escrowAbi, functionName: 'settle', args })
      const claim = claimAction(route, funding, origin, { to: contracts.escrow, value: 0n, data })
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
