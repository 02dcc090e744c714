import { randomInt } from 'node:crypto'
import type { LiveTransaction, TransactionBody } from '../../domain/transaction.ts'
import { alert } from '../../runtime/log.ts'
import { dropExpiredActions, hasExpiredActions, type QueuedAction, queuedActions } from '../../store/actions.ts'
import { liveTransactions, recordSigned } from '../../store/transactions.ts'
import { runTransaction } from '../treasury.ts'
import { broadcast, feeCap, type Lane, patienceMs, signAttempt, withL1Gas } from './attempts.ts'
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

/** A usable key that is not stuck, if there is one, and then the one with the fewest unmined transactions. */
function chooseKey({ chain, keys }: Lane, live: readonly LiveTransaction[]): SenderKey | undefined {
  const overdueBefore = Date.now() - 2 * patienceMs(chain)
  return keys.all
    .map((key) => {
      const unmined = live.filter((tx) => tx.sender === key.address && !tx.inclusion)
      const isStuck = unmined.some((tx) => (tx.attempts[0]?.signedAt ?? 0) < overdueBefore)
      return { key, pending: unmined.length, isStuck }
    })
    .filter(({ key, pending }) => !key.paused && pending < mostPendingPerKey)
    .sort((a, b) => Number(a.isStuck) - Number(b.isStuck) || a.pending - b.pending)[0]?.key
}

const lanesOverCap = new WeakSet<Lane>()

async function isBaseFeeOverCap(lane: Lane): Promise<boolean> {
  const { chain, log } = lane
  const isOver = (await chain.gasPrice()).baseFee > feeCap(chain)
  if (isOver && !lanesOverCap.has(lane))
    alert(log, 'fee-cap-reached', { chainId: chain.id }, 'Nothing is sent while the base fee is over maxFeePerGasGwei')
  if (isOver) lanesOverCap.add(lane)
  else lanesOverCap.delete(lane)
  return isOver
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
  // A nonce's row can be deleted and made again, and a worker that read the old one must not match the new.
  const version = randomInt(2 ** 47)
  const signed = { ...slot, actions, attempts: [attempt], signedAtBlock: head.number, inclusion: undefined, version }
  await recordSigned(lane.db, signed)
  await broadcast(lane, attempt)
}

/** Sends whatever is queued as one transaction, and says whether it did. It never waits for a batch to grow. */
export async function dispatch(lane: Lane): Promise<boolean> {
  const { chain, db, keys } = lane
  const now = Date.now()
  const queue = await queuedActions(db, chain.id, mostActionsPerBatch)
  const timely = queue.filter((action) => action.expiresAt === null || action.expiresAt > now)
  const mayHideExpired = queue.length === mostActionsPerBatch
  if (timely.length < queue.length || (mayHideExpired && (await hasExpiredActions(db, chain.id, now))))
    await dropExpiredActions(db, chain.id, now)
  await keys.keepChecked()
  // A queued action can still be withdrawn for certain. A signed one cannot, so nothing is signed into an outage.
  if (timely.length === 0 || chain.rpc.isDown || (await isBaseFeeOverCap(lane))) return false

  const live = await liveTransactions(db, chain.id)
  const key = chooseKey(lane, live)
  if (!key) return false
  const nonce = Math.max(key.minedCount, ...live.filter((tx) => tx.sender === key.address).map((tx) => tx.nonce + 1))
  const batch = takeBatch(timely).map(({ id, payload }) => ({ id, ...payload }))
  const body = await withL1Gas(chain, runTransaction(chain.contracts.treasury, batch))
  await signAndSend(lane, key, {
    nonce,
    body,
    actions: batch.map(({ id, keepLogs = false, gas }) => ({ id, keepLogs, gas })),
  })
  return true
}
