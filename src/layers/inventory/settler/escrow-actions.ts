import type { Hex } from 'viem'
import type { Chain } from '../../../chain/evm/chain.ts'
import type { ActionStatus, NewAction } from '../../../domain/action.ts'
import { type Funding, ownerOf } from '../../../domain/intent.ts'
import { type EscrowRecord, nativeAmountOf } from '../../../domain/order.ts'
import { requesterOf } from '../../../domain/requester.ts'
import { type OriginPlan, orderOf, type Route } from '../../../domain/route.ts'
import { authorizationsOn, claimAction, fillDeadlineMs, originSignature } from '../../../engine/claim-calls.ts'
import { fillCalls } from '../../../engine/fill-calls.ts'
import type { Deployment } from '../../../protocol/deployment.ts'
import { deploymentOn } from '../../../protocol/deployments.ts'

export const fillName = 'fill'

export function openAction(route: Route, funding: Funding, origin: OriginPlan, chain: Chain): NewAction {
  const deployment = deploymentOn(chain, route.contractVersion)
  const signature = originSignature(
    funding,
    route.origins.findIndex(({ chainId }) => chainId === chain.id),
  )
  const action = {
    ...claimAction(route, funding, origin, deployment.open(orderOf(route, origin), signature)),
    closeGas: deployment.closeCap(origin.inputs.length, route.terms.attesters.length).gas,
  }
  if (funding.by !== 'payer') return action
  const { calls, gas, newState, inOrder, repaidBy } = funding
  return { ...action, calls, gas, newState, repaidBy, requester: { ...requesterOf(route), inOrder }, keepLogs: true }
}

/** Whether nobody else can make the fill fail. Receiving the native coin runs code, and anyone can move a pool. */
function onlyMovesTokens({ destOps, destination, target }: Route): boolean {
  const hasCalls = destOps.ops.length + destination.setupOps.length > 0
  return !hasCalls && !destination.beforeFill && nativeAmountOf(target.tokenOut) === 0n
}

export function fillAction(route: Route, funding: Funding, chain: Chain): NewAction {
  const { chainId } = route.destination
  return {
    owner: ownerOf(route.id),
    kind: 'fill',
    name: fillName,
    chainId,
    authorizations: authorizationsOn(funding, chainId),
    keepLogs: route.destOps.ops.length > 0,
    expiresAt: fillDeadlineMs(route),
    requester: requesterOf(route),
    blameless: onlyMovesTokens(route),
    ...fillCalls(route, funding, chain),
  }
}

/** Stands in the fill's row if there is none yet. Queuing the real one then changes nothing, whichever worker tries. */
export function emptyFill({ id, destination: { chainId } }: Route): NewAction {
  return { owner: ownerOf(id), kind: 'fill', name: fillName, chainId, calls: [], gas: 0n, expiresAt: 0 }
}

export type Closing = { owner: string; deployment: Deployment; attempt: number }

/** Releases the escrow if there are attestations, and otherwise returns it to the payer. */
export function closeEscrow(
  { owner, deployment, attempt }: Closing,
  claim: EscrowRecord,
  attestations?: Hex[],
): NewAction {
  const chainId = deployment.chain.id
  const kind = attestations ? 'release' : 'refund'
  return {
    owner,
    kind,
    name: `${kind}:${chainId}:${attempt}`,
    chainId,
    calls: [deployment.close(claim, attestations)],
    ...deployment.closeCap(claim.inputs.length, claim.attesters.length),
    dueAt: Number(claim.refundAfter) * 1000,
    blameless: true,
    unpaid: attestations ? undefined : 'escrow',
  }
}

export function closeAction(
  route: Route,
  legs: { chain: Chain; closeAttempts: readonly ActionStatus[] },
  claim: EscrowRecord,
  attestations?: Hex[],
): NewAction {
  const closing = {
    owner: ownerOf(route.id),
    deployment: deploymentOn(legs.chain, route.contractVersion),
    attempt: legs.closeAttempts.length + 1,
  }
  return { ...closeEscrow(closing, claim, attestations), requester: requesterOf(route) }
}

export function sellAction(route: Route, origin: OriginPlan): NewAction[] {
  const { chainId, afterPayment } = origin
  return afterPayment
    ? [
        {
          ...afterPayment,
          owner: ownerOf(route.id),
          kind: 'sale',
          name: `sell:${chainId}`,
          chainId,
          once: true,
          unpaid: 'never',
        },
      ]
    : []
}
