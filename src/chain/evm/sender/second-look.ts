import { serializeTransaction } from 'viem'
import type { Tally } from '../../../domain/gas-budget.ts'
import type { Drop } from '../../../store/gas/losses.ts'
import { describeRevert } from '../revert.ts'
import { runTransaction, simulate } from '../treasury.ts'
import { patienceMs, type SenderContext } from './attempts.ts'
import type { QueuedAction } from './queue.ts'
import { answerableFor } from './stakes.ts'

const leastBacklogMs = 3000

/**
 * Simulates again what is likely to have gone bad since it was accepted: the work of a payer who has had a failure,
 * and calls that have waited. It gives the actions that would fail.
 */
export async function doomedIn(
  { chain }: SenderContext,
  batch: readonly QueuedAction[],
  losses: Tally,
): Promise<Drop[]> {
  const queuedBefore = Date.now() - Math.max(leastBacklogMs, patienceMs(chain))
  const suspects = batch.filter((action) => {
    const requester = answerableFor(action)
    // A `once` action also fails when it has succeeded before.
    if (!requester || action.once) return false
    return losses.hasPayer(requester.payer) || (!requester.plain && action.createdAt < queuedBefore)
  })
  // The budgets bound the loss anyway, so a node that will not simulate holds nothing up.
  const results = suspects.length > 0 ? await simulate(chain, suspects).catch(() => []) : []
  return suspects.flatMap(({ id, owner, requester }, index) => {
    const result = results[index]
    if (!result || result.ok) return []
    return { id, owner, reason: `it would now fail: ${describeRevert(result.reason)}`, blame: requester }
  })
}

/** Sets aside the actions that no transaction can hold, and says whether there were any. */
export function setAsideMalformed({ chain, queue }: SenderContext, batch: readonly QueuedAction[]): boolean {
  const malformed = batch.filter((action) => {
    try {
      const { authorizations: authorizationList, ...body } = runTransaction(chain.contracts, [action])
      serializeTransaction({ ...body, type: 'eip7702', chainId: chain.id, authorizationList })
      return false
    } catch (error) {
      queue.setAside(action, error)
      return true
    }
  })
  return malformed.length > 0
}
