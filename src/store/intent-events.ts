import { toCaip2 } from '../domain/chain-id.ts'
import { type NewEvent, subscribesTo } from '../domain/events.ts'
import { type Intent, ownerOf } from '../domain/intent.ts'
import { recipientOf } from '../domain/route.ts'
import type { Transaction } from './database.ts'
import { recordEvents } from './outbox.ts'
import { subscribersOf } from './webhooks/endpoints.ts'

function statusEvent({ id, route, progress }: Intent): NewEvent {
  const account = route.account.address
  return {
    projectId: route.projectId,
    stream: ownerOf(id),
    account,
    chains: [...route.origins, route.destination].map(({ chainId }) => chainId),
    tokens: [...route.cost.inputs, ...route.cost.outputs].map(({ token }) => token),
    type: 'intent-status',
    data: {
      account,
      intentId: id,
      status: progress.status,
      recipient: recipientOf(route),
      settlementLayer: route.layer,
      sources: progress.origins.map(({ chainId, claim, refund }) => ({
        chain: toCaip2(chainId),
        transactionHash: claim?.txHash ?? null,
        refundTransactionHash: refund?.txHash ?? null,
      })),
      destination: { chain: toCaip2(route.destination.chainId), transactionHash: progress.fill?.txHash ?? null },
      failureReason: progress.failureReason,
    },
  }
}

/**
 * Runs inside the transaction that gives an intent a new status, the first included. Without a subscriber it costs one
 * indexed read, which is not cached so that a new endpoint misses nothing.
 */
export async function recordIntentEvent(tx: Transaction, intent: Intent): Promise<void> {
  const subscribers = await subscribersOf(tx, intent.route.projectId)
  if (subscribers.some(({ filter }) => subscribesTo(filter, 'intent-status')))
    await recordEvents(tx, [statusEvent(intent)])
}
