import type { Chain } from '../../../chain/evm/chain.ts'
import { simulate } from '../../../chain/evm/treasury.ts'
import { type ActionStatus, isSettled, type NewAction, succeeded } from '../../../domain/action.ts'
import type { ChainId } from '../../../domain/chain-id.ts'
import type { OriginPlan } from '../../../domain/route.ts'
import { claimName } from '../../../engine/claim-calls.ts'
import { timeOn } from '../../../engine/legs.ts'
import type { IntentView } from '../../../engine/settler.ts'
import { openAction } from './escrow-actions.ts'

/** Each failure costs gas, and a payer could move the funds between every simulation and its transaction. */
const mostAttempts = 3

function attemptsOn({ actions }: IntentView, chainId: ChainId): ActionStatus[] {
  return [...actions.values()].filter((action) => action.kind === 'claim' && action.chainId === chainId)
}

/** The attempt to open an escrow that speaks for them all. The permit lets at most one succeed. */
export function decisiveAttempt(view: IntentView, chainId: ChainId): ActionStatus | undefined {
  const attempts = attemptsOn(view, chainId)
  return (
    attempts.find(succeeded) ??
    attempts.findLast((attempt) => !isSettled(attempt)) ??
    attempts.findLast((attempt) => attempt.outcome) ??
    attempts[0]
  )
}

/** Whether every attempt has reverted, and the payer's permit would still allow another. */
export function mayOpenAgain(view: IntentView, chain: Chain): boolean {
  const { route, funding } = view.intent
  const attempts = attemptsOn(view, chain.id)
  const allReverted = attempts.every(({ outcome }) => outcome?.ok === false)
  return funding.by === 'permit' && allReverted && attempts.length < mostAttempts && timeOn(chain) < route.deadline
}

/**
 * Another attempt, once it would work. A reorg can put an opening ahead of the transfer that funded it, and the fill
 * that rested on it would then go unpaid.
 */
export async function openAgain(view: IntentView, chain: Chain, origin: OriginPlan): Promise<NewAction[]> {
  if (!mayOpenAgain(view, chain)) return []
  const { route, funding } = view.intent
  const action = {
    ...openAction(route, funding, origin, chain),
    name: `${claimName(chain.id)}:${attemptsOn(view, chain.id).length + 1}`,
    expiresAt: Number(route.deadline) * 1000,
    // It collects for a fill that was made, so it goes ahead as a release does.
    dueAt: Number(route.deadline) * 1000,
  }
  // A chain that is down must not hold up the releases on the others.
  const [simulation] = await simulate(chain, [action]).catch(() => [])
  return simulation?.ok ? [action] : []
}
