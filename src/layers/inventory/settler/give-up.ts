import { type ActionStatus, failedForGood } from '../../../domain/action.ts'
import { BelayError } from '../../../domain/errors.ts'
import { type Intent, ownerOf } from '../../../domain/intent.ts'
import { actionsOf } from '../../../store/actions.ts'
import type { Database } from '../../../store/database.ts'
import { commitStep } from '../../../store/intent-steps.ts'
import { findIntent } from '../../../store/intents.ts'
import { fillName } from './escrow-actions.ts'

function refusal(cause: string): BelayError {
  return new BelayError('conflict', `The intent cannot be refunded: ${cause}.`)
}

function checkRefundable({ route, progress }: Intent): void {
  if (progress.status !== 'PENDING') throw refusal(`it is ${progress.status}`)
  if (route.layer === 'SAME_CHAIN') throw refusal('a same-chain intent is one transaction, and no funds are held')
  if (route.layer !== 'INVENTORY') throw refusal(`its funds go over ${route.layer}, and Belay cannot recall them`)
}

/** Throws if the fill is signed and may yet be mined. */
async function unsignedFill(db: Database, id: string): Promise<ActionStatus | undefined> {
  const fill = (await actionsOf(db, ownerOf(id))).find((action) => action.name === fillName)
  if (!fill || fill.state === 'queued' || failedForGood(fill)) return fill
  throw refusal('its fill is signed and may still land. If the fill fails, the refund follows by itself')
}

/**
 * Has the engine refund an intent before its deadline. The engine queues a fill only in a step of its own, so a step
 * on the same version rules that out; and it still refunds nothing while a signed fill is under way.
 */
export async function giveUpIntent(db: Database, id: string): Promise<void> {
  for (;;) {
    const intent = await findIntent(db, id)
    if (!intent) throw new BelayError('not-found', 'There is no intent with that id.')
    checkRefundable(intent)
    await unsignedFill(db, id)
    if (intent.progress.awaitingRefund) return
    const progress = { ...intent.progress, awaitingRefund: true, failureReason: 'The operator cancelled the intent.' }
    // The sender may have signed the fill just before the drop.
    if (await commitStep(db, intent, { progress, drop: [fillName] })) return void (await unsignedFill(db, id))
  }
}
