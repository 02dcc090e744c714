import { readLosses } from '../../chain/evm/gas/losses.ts'
import { type ActionStatus, failedForGood } from '../../domain/action.ts'
import { evmAddress } from '../../domain/address.ts'
import { evmChainId } from '../../domain/chain-id.ts'
import { BelayError } from '../../domain/errors.ts'
import { type Budgets, budgetRefusal } from '../../domain/gas-budget.ts'
import { actionIdOf } from '../../domain/ids.ts'
import { type Intent, ownerOf } from '../../domain/intent.ts'
import { holdsEscrow, isBridge } from '../../domain/layer.ts'
import { usdToMicrosUp } from '../../domain/money.ts'
import { requesterOf } from '../../domain/requester.ts'
import type { Route } from '../../domain/route.ts'
import { claimName } from '../../engine/claim-calls.ts'
import { actionsOf, dropWithReason, queueActions } from '../../store/actions.ts'
import type { Database, Reader, Transaction } from '../../store/database.ts'
import { findDepositAccount } from '../../store/deposits/accounts.ts'
import { dropWithBlame, expectLoss } from '../../store/gas/losses.ts'
import { emptyFill, fillName } from './settler/escrow-actions.ts'

const cancelled = 'the intent was cancelled'

function refusal(reason: string, cause: string): BelayError {
  return new BelayError('conflict', `The intent cannot be cancelled: ${cause}.`, { context: { reason } })
}

/** Within one chain, the action that takes the funds also delivers. */
function fillNameOf({ layer, destination }: Route): string {
  return holdsEscrow(layer) ? fillName : claimName(destination.chainId)
}

async function findFill(db: Reader, route: Route): Promise<ActionStatus | undefined> {
  return (await actionsOf(db, ownerOf(route.id))).find(({ name }) => name === fillNameOf(route))
}

async function checkCancellable(db: Reader, { route, progress }: Intent): Promise<void> {
  if (progress.status !== 'PENDING') throw refusal('not-pending', `it is ${progress.status}`)
  if (progress.awaitingRefund) throw refusal('already-failed', 'it has failed, and its refund is on the way')
  if (isBridge(route.layer)) throw refusal('bridged', `its funds go over ${route.layer}, and Belay cannot recall them`)
  if (await findDepositAccount(db, evmAddress(route.account.address)))
    throw refusal('deposit', 'it delivers a deposit, which would only be tried again')
}

/** Says whether this call was the one that dropped the fill. */
async function dropUnsigned(tx: Transaction, route: Route): Promise<boolean> {
  const owner = ownerOf(route.id)
  if (holdsEscrow(route.layer)) {
    for (const { chainId } of route.origins) await dropWithReason(tx, actionIdOf(owner, claimName(chainId)), cancelled)
    await queueActions(tx, [emptyFill(route)])
  }
  const drop = { id: actionIdOf(owner, fillNameOf(route)), owner, reason: cancelled, blame: requesterOf(route) }
  return dropWithBlame(tx, evmChainId(route.destination.chainId), drop)
}

/**
 * Counts each signed opening at its quoted gas now. Its refund is mined much later, and until then a project could cancel
 * any number of intents on a budget that looks untouched.
 */
async function chargeOpenings(tx: Transaction, budgets: Budgets, route: Route): Promise<void> {
  const [owner, requester] = [ownerOf(route.id), requesterOf(route)]
  const actions = await actionsOf(tx, owner)
  const unopened = actions.filter(({ state, outcome }) => state === 'dropped' || outcome?.ok === false)
  const opened = route.origins.filter(({ chainId }) => unopened.every(({ name }) => name !== claimName(chainId)))
  if (opened.length === 0) return
  const overBudget = budgetRefusal(budgets, (await readLosses(tx, budgets)).tally, requester)
  if (overBudget) throw overBudget
  const micros = usdToMicrosUp(route.cost.fees.gas.usd / BigInt(route.origins.length))
  for (const { chainId, gas } of opened)
    await expectLoss(tx, { ...requester, owner, chainId: evmChainId(chainId), gas: Number(gas), micros })
}

/**
 * Drops an intent's fill for good, or throws and changes nothing. The sender signs a fill by changing the same row, so
 * only one of the two can win. The settler then refunds, as for any fill that was dropped. Cancelling twice is safe.
 */
export async function cancelIntent(db: Database, budgets: Budgets, intent: Intent): Promise<void> {
  const { route } = intent
  if ((await findFill(db, route))?.dropReason === cancelled) return
  await checkCancellable(db, intent)
  await db.write(async (tx) => {
    const isFirst = await dropUnsigned(tx, route)
    const fill = await findFill(tx, route)
    if (!fill) throw refusal('not-pending', 'it has nothing to do, and takes no funds')
    // One with a revision was signed before it was queued again, and a reorg could still bring those bytes in.
    if (fill.dropReason === cancelled && fill.revision === 0)
      return isFirst ? chargeOpenings(tx, budgets, route) : undefined
    if (fill.dropReason !== cancelled && failedForGood(fill))
      throw refusal('already-failed', 'it has failed, and any refund is on the way')
    throw refusal('fill-signed', 'its fill is signed and may still land')
  })
}
