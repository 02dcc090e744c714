import type { LiveTransaction, TransactionBody } from '../../domain/transaction.ts'
import { dropExpiredActions, type QueuedAction, queuedActions } from '../../store/actions.ts'
import { liveTransactions, recordSigned } from '../../store/transactions.ts'
import { runTransaction } from '../treasury.ts'
import { broadcast, feeCap, type Lane, signAttempt, withL1Gas } from './attempts.ts'
import { openingFees } from './fees.ts'
import type { SenderKey } from './keys.ts'

/** What nodes commonly keep in their pool for one account. */
const mostPendingPerKey = 16
const mostActionsPerBatch = 40
/** With the calldata's share, this stays under EIP-7825's cap of 2^24 gas for a transaction. */
const mostBatchGas = 10_000_000n
/** Half of the 128 KiB that pools take. */
const mostBatchBytes = 64 * 1024

/** The longest prefix of the queue that fits in one transaction. */
function takeBatch(queue: readonly QueuedAction[]): QueuedAction[] {
  let gas = 0n
  let bytes = 0
  const overflow = queue.findIndex(({ payload }, index) => {
    gas += payload.gas
    bytes += payload.calls.reduce((total, call) => total + call.data.length / 2 + 192, 192)
    return index > 0 && (gas > mostBatchGas || bytes > mostBatchBytes)
  })
  return queue.slice(0, overflow < 0 ? undefined : overflow)
}

/** The usable key with the fewest unmined transactions, so that one stuck nonce holds up as little as it can. */
function chooseKey(keys: readonly SenderKey[], live: readonly LiveTransaction[]): SenderKey | undefined {
  const pending = (key: SenderKey): number => live.filter((tx) => tx.sender === key.address && !tx.inclusion).length
  return keys
    .filter((key) => !key.paused && pending(key) < mostPendingPerKey)
    .sort((a, b) => pending(a) - pending(b))[0]
}

/** Stores the signed bytes first: a crash after broadcasting must not leave a payment that we have no record of. */
export async function signAndSend(
  lane: Lane,
  key: SenderKey,
  { nonce, actions, body }: Pick<LiveTransaction, 'nonce' | 'actions'> & { body: TransactionBody },
): Promise<void> {
  const { chain } = lane
  const slot = { chainId: chain.id, sender: key.address, nonce }
  const [head, price] = await Promise.all([chain.heads.current(), chain.gasPrice()])
  const attempt = await signAttempt(key, slot, body, openingFees(price, feeCap(chain)))
  const signed = { ...slot, actions, attempts: [attempt], signedAtBlock: head.number, inclusion: undefined, version: 1 }
  await recordSigned(lane.db, signed)
  await broadcast(lane, attempt)
}

/** Sends whatever is queued as one transaction, and says whether it did. It never waits for a batch to grow. */
export async function dispatch(lane: Lane): Promise<boolean> {
  const { chain, db, keys } = lane
  const now = Date.now()
  const queue = await queuedActions(db, chain.id, mostActionsPerBatch)
  const timely = queue.filter((action) => action.expiresAt === null || action.expiresAt > now)
  if (timely.length < queue.length) await dropExpiredActions(db, chain.id, now)
  await keys.keepChecked()
  // A queued action can still be withdrawn for certain. A signed one cannot, so nothing is signed into an outage.
  if (timely.length === 0 || chain.rpc.isDown) return false

  const live = await liveTransactions(db, chain.id)
  const key = chooseKey(keys.all, live)
  if (!key) return false
  const nonce = Math.max(key.minedCount, ...live.filter((tx) => tx.sender === key.address).map((tx) => tx.nonce + 1))
  const batch = takeBatch(timely).map(({ id, payload }) => ({ ...payload, id }))
  const body = await withL1Gas(chain, runTransaction(chain.contracts.treasury, batch))
  await signAndSend(lane, key, { nonce, body, actions: batch.map(({ id, keepLogs = false }) => ({ id, keepLogs })) })
  return true
}
