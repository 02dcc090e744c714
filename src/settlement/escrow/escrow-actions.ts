import { encodeFunctionData, type Hex } from 'viem'
import { escrowAbi } from '../../chain/abi/protocol.ts'
import type { CoreAddresses } from '../../chain/deployment/core.ts'
import type { NewAction } from '../../domain/action.ts'
import { type Funding, ownerOf } from '../../domain/intent.ts'
import type { Claim } from '../../domain/order.ts'
import { type OriginPlan, orderOf, type Route } from '../../domain/route.ts'
import { authorizationsOn, claimAction, fillDeadlineMs, originSignature } from '../claim-calls.ts'
import { fillCalls } from '../fill-calls.ts'
import type { Ending, EscrowLegs } from './escrow-legs.ts'

export const fillName = 'fill'

export function openAction(route: Route, funding: Funding, origin: OriginPlan, index: number): NewAction {
  const args = [orderOf(route, origin), originSignature(funding, index)] as const
  const data = encodeFunctionData({ abi: escrowAbi, functionName: 'open', args })
  const action = claimAction(route, funding, origin, { to: origin.arbiter, value: 0n, data })
  return funding.by === 'permit' ? action : { ...action, calls: funding.calls, gas: funding.gas, keepLogs: true }
}

export function fillAction(route: Route, funding: Funding, contracts: CoreAddresses): NewAction {
  const { chainId } = route.destination
  return {
    owner: ownerOf(route.id),
    name: fillName,
    chainId,
    authorizations: authorizationsOn(funding, chainId),
    keepLogs: route.destOps.ops.length > 0,
    expiresAt: fillDeadlineMs(route),
    ...fillCalls(route, funding, contracts),
  }
}

function closeName(ending: Ending, chainId: number, attempt: number): string {
  return `${ending === 'released' ? 'release' : 'refund'}:${chainId}:${attempt}`
}

/** Releases the escrow if there are attestations, and otherwise returns it to the payer. */
export function closeAction(route: Route, legs: EscrowLegs, claim: Claim, attestations?: Hex[]): NewAction {
  const data = attestations
    ? encodeFunctionData({ abi: escrowAbi, functionName: 'release', args: [claim, attestations] })
    : encodeFunctionData({ abi: escrowAbi, functionName: 'cancel', args: [claim] })
  return {
    owner: ownerOf(route.id),
    name: closeName(attestations ? 'released' : 'refunded', legs.chain.id, legs.closeAttempts.length + 1),
    chainId: legs.chain.id,
    calls: [{ to: legs.origin.arbiter, value: 0n, data }],
    gas: BigInt(60_000 + 100_000 * claim.inputs.length + 10_000 * claim.attesters.length),
  }
}

export function sellAction(route: Route, origin: OriginPlan): NewAction[] {
  const { chainId, afterPayment } = origin
  return afterPayment
    ? [{ ...afterPayment, owner: ownerOf(route.id), name: `sell:${chainId}`, chainId, once: true }]
    : []
}
