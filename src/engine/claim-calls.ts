import type { Hex } from 'viem'
import { viaMulticall } from '../chain/evm/multicall.ts'
import type { NewAction } from '../domain/action.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { type Funding, ownerOf } from '../domain/intent.ts'
import type { Call } from '../domain/order.ts'
import type { Authorization } from '../domain/request.ts'
import { requesterOf } from '../domain/requester.ts'
import type { OriginPlan, Route } from '../domain/route.ts'

export function claimName(chainId: ChainId): string {
  return `claim:${chainId}`
}

export function originSignature(funding: Funding, index: number): Hex {
  return funding.by === 'permit' ? (funding.signatures.origins[index] ?? '0x') : '0x'
}

export function authorizationsOn(funding: Funding, chainId: ChainId): Authorization[] {
  if (funding.by === 'transaction') return []
  const all = funding.by === 'permit' ? funding.signatures.authorizations : funding.authorizations
  return all.filter((authorization) => authorization.chainId === chainId || authorization.chainId === 0)
}

/** After this no step toward the fill is worth signing. */
export function fillDeadlineMs(route: Route): number {
  return Number(route.target.fillExpiry) * 1000
}

/** The action that takes a payer's funds on one chain: the payer's setup calls, and then the layer's own `pull`. */
export function claimAction(route: Route, funding: Funding, origin: OriginPlan, ...pull: Call[]): NewAction {
  return {
    owner: ownerOf(route.id),
    kind: 'claim',
    name: claimName(origin.chainId),
    chainId: origin.chainId,
    calls: [...viaMulticall(origin.setupOps), ...(origin.installCall ? [origin.installCall] : []), ...pull],
    gas: origin.gas,
    newState: origin.newState,
    authorizations: authorizationsOn(funding, origin.chainId),
    expiresAt: fillDeadlineMs(route),
    requester: requesterOf(route),
  }
}
