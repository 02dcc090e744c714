import type { AccountId } from './address.ts'
import type { Route } from './route.ts'

/** Whose request an action serves. It decides the action's turn, and whose budgets its unpaid gas counts against. */
export type Requester = {
  projectId: string
  payer: AccountId
  /** A transfer, with no calls of the payer's own choosing. */
  plain: boolean
  /** The action must not run before those that the payer queued earlier on its chain. */
  inOrder?: boolean
}

export function requesterOf({ projectId, account, destOps, origins }: Route): Requester {
  const hasPreClaimCalls = origins.some((origin) => origin.producedOnOpen !== undefined)
  return { projectId, payer: account.address, plain: destOps.ops.length === 0 && !hasPreClaimCalls }
}
