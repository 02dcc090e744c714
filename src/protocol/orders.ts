import type { Hex, TypedDataDefinition } from 'viem'
import { evmAddress } from '../domain/address.ts'
import { evmChainId } from '../domain/chain-id.ts'
import { holdsEscrow } from '../domain/layer.ts'
import type { Call, EscrowRecord } from '../domain/order.ts'
import { deliveryOf, evmAmount, type OriginPlan, orderOf, type Route } from '../domain/route.ts'
import { versionOf } from './deployments.ts'

/** What the payer signs for one origin. */
export function permitOf(route: Route, origin: OriginPlan): TypedDataDefinition {
  return versionOf(route.contractVersion).orders.permit(
    orderOf(route, origin),
    evmChainId(origin.chainId),
    evmAddress(origin.arbiter),
  )
}

/** What the payer sends for a route that is paid by transaction. */
export function paymentOf(route: Route, origin: OriginPlan): Call {
  const data = versionOf(route.contractVersion).orders.depositData(orderOf(route, origin))
  return { to: evmAddress(origin.arbiter), value: origin.wrappedOnOpen?.amount ?? 0n, data }
}

export function routeFillId(route: Route): Hex {
  return versionOf(route.contractVersion).orders.fillId(deliveryOf(route))
}

export function claimOf(route: Route, origin: OriginPlan, fillId: Hex = routeFillId(route)): EscrowRecord {
  const { solver, refundAfter, threshold, attesters } = route.terms
  return {
    payer: evmAddress(route.account.address),
    fillId,
    solver,
    refundAfter,
    threshold,
    attesters,
    inputs: origin.inputs.map(evmAmount),
  }
}

export function routeEscrowId(route: Route, origin: OriginPlan, fillId?: Hex): Hex {
  return versionOf(route.contractVersion).orders.escrowId(claimOf(route, origin, fillId))
}

/** The names under which the contracts know an intent. `escrowIds` follows the order of the origins. */
export type OnChainIds = { fillId: Hex; escrowIds: Hex[] }

export function onChainIdsOf(route: Route): OnChainIds {
  const fillId = routeFillId(route)
  const origins = holdsEscrow(route.layer) ? route.origins : []
  return { fillId, escrowIds: origins.map((origin) => routeEscrowId(route, origin, fillId)) }
}
