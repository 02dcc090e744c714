import type { Chain } from '../chain/evm/chain.ts'
import { viaMulticall } from '../chain/evm/multicall.ts'
import { evmChainId } from '../domain/chain-id.ts'
import { addCaps } from '../domain/gas-schedule.ts'
import type { Funding } from '../domain/intent.ts'
import { runsAsAccount } from '../domain/order.ts'
import { deliveryOf, type OriginPlan, orderOf, type Route, type SolverCalls } from '../domain/route.ts'
import type { AccountConsent } from '../protocol/deployment.ts'
import { deploymentOn } from '../protocol/deployments.ts'
import { originSignature } from './claim-calls.ts'

/** Only where the destination calls run as the account. */
export function consentOf(route: Route, funding: Funding): AccountConsent | undefined {
  if (!runsAsAccount(route.destOps)) return undefined
  // Clients sign the last origin's message a second time for the destination.
  const origin = route.origins.at(-1) as OriginPlan
  const signature =
    (funding.by === 'permit' && funding.signatures.destination) || originSignature(funding, route.origins.length - 1)
  return { order: orderOf(route, origin), originChainId: evmChainId(origin.chainId), signature }
}

/** What the treasury does before it delivers: set the account up, and buy what it does not stock. The cap is the whole fill's. */
export function callsBeforeFill({ destination }: Route): SolverCalls {
  const { setupOps, beforeFill } = destination
  return { calls: [...viaMulticall(setupOps), ...(beforeFill?.calls ?? [])], ...addCaps(destination, beforeFill) }
}

/** All that the treasury does on the destination. */
export function fillCalls(route: Route, funding: Funding, chain: Chain): SolverCalls {
  const { calls, ...cap } = callsBeforeFill(route)
  const fill = deploymentOn(chain, route.contractVersion).fill(deliveryOf(route), consentOf(route, funding))
  return { calls: [...calls, fill], ...cap }
}
