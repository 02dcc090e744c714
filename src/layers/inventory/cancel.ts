import { type ActionStatus, failedForGood } from '../../domain/action.ts'
import { evmAddress } from '../../domain/address.ts'
import { evmChainId } from '../../domain/chain-id.ts'
import { BelayError } from '../../domain/errors.ts'
import { actionIdOf } from '../../domain/ids.ts'
import { type Intent, ownerOf } from '../../domain/intent.ts'
import { holdsEscrow, isBridge } from '../../domain/layer.ts'
import { requesterOf } from '../../domain/requester.ts'
import type { Route } from '../../domain/route.ts'
import { claimName } from '../../engine/claim-calls.ts'
import { actionsOf, dropWithReason, queueActions } from '../../store/actions.ts'
import type { Database, Reader, Transaction } from '../../store/database.ts'
import { findDepositAccount } from '../../store/deposits/accounts.ts'
import { dropWithBlame } from '../../store/gas/losses.ts'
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

async function dropUnsigned(tx: Transaction, route: Route): Promise<void> {
  const owner = ownerOf(route.id)
  if (holdsEscrow(route.layer)) {
    for (const { chainId } of route.origins) await dropWithReason(tx, actionIdOf(owner, claimName(chainId)), cancelled)
    await queueActions(tx, [emptyFill(route)])
  }
  const drop = { id: actionIdOf(owner, fillNameOf(route)), owner, reason: cancelled, blame: requesterOf(route) }
  await dropWithBlame(tx, evmChainId(route.destination.chainId), drop)
}

/**
 * Drops an intent's fill for good, or throws and changes nothing. The sender signs a fill by changing the same row, so
 * only one of the two can win. The settler then refunds, as for any fill that was dropped. Cancelling twice is safe.
 */
export async function cancelIntent(db: Database, intent: Intent): Promise<void> {
  const { route } = intent
  if ((await findFill(db, route))?.dropReason === cancelled) return
  await checkCancellable(db, intent)
  await db.write(async (tx) => {
    await dropUnsigned(tx, route)
    const fill = await findFill(tx, route)
    if (!fill) throw refusal('not-pending', 'it has nothing to do, and takes no funds')
    // One with a revision was signed before it was queued again, and a reorg could still bring those bytes in.
    if (fill.dropReason === cancelled && fill.revision === 0) return
    if (fill.dropReason !== cancelled && failedForGood(fill))
      throw refusal('already-failed', 'it has failed, and any refund is on the way')
    throw refusal('fill-signed', 'its fill is signed and may still land')
  })
}
