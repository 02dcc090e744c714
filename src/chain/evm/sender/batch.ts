import { mostTransactionGas } from '../../../domain/gas-schedule.ts'
import { min, sum } from '../../../domain/money.ts'
import { type GasCosts, spareOf } from '../gas/costs.ts'
import { addLoads, emptyLoad, gasLimitOf } from '../treasury.ts'
import { patienceMs, type SenderContext } from './attempts.ts'
import { freeBalance, type SenderKey } from './keys.ts'
import type { QueuedAction } from './queue.ts'
import { type Exposure, Stakes } from './stakes.ts'

/** What nodes commonly keep in their pool for one account. */
const mostPendingPerKey = 16
/** New work cannot take the places of releases. */
const mostPendingWhenDue = mostPendingPerKey + 4
const mostActionsPerBatch = 40
const mostBatchCaps = 10_000_000n
/** With room under EIP-7825's cap for Arbitrum's L1 gas. */
const mostBatchGas = mostTransactionGas - 3_000_000n
/** Half of the 128 KiB that pools take. */
const mostBatchBytes = 64 * 1024

export type Situation = Exposure & { queue: readonly QueuedAction[]; costs: GasCosts }

/** `isShort` says that an action was passed over for want of gas. */
export type Choice = { key?: SenderKey; batch: QueuedAction[]; isShort: boolean }

type Candidate = { key: SenderKey; takesNewWork: boolean }

/** Keys that are not stuck come first, then those that are not paused, then those with the fewest unmined. */
function candidates({ chain, keys }: SenderContext, { live }: Situation): Candidate[] {
  const overdueBefore = Date.now() - 2 * patienceMs(chain)
  return keys.all
    .map((key) => {
      const unmined = live.filter((tx) => tx.sender === key.address && !tx.inclusion)
      const isStuck = unmined.some((tx) => (tx.attempts[0]?.signedAt ?? 0) < overdueBefore)
      return { key, pending: unmined.length, rank: 2 * Number(isStuck) + Number(key.paused !== undefined) }
    })
    .filter(({ key, pending }) => key.paused !== 'not-operator' && pending < mostPendingWhenDue)
    .sort((a, b) => a.rank - b.rank || a.pending - b.pending)
    .map(({ key, pending }) => ({ key, takesNewWork: !key.paused && pending < mostPendingPerKey }))
}

/** Whether an earlier action of its payer could be mined after it. Only one key's transactions keep their order. */
function couldOvertake(action: QueuedAction, { key, batch }: Choice, { queue, live }: Situation): boolean {
  const isOfPayer = ({ requester }: Pick<QueuedAction, 'requester'>): boolean =>
    requester?.payer === action.requester?.payer
  return (
    queue.some((other) => other.seq < action.seq && isOfPayer(other) && !batch.includes(other)) ||
    live.some((tx) => !tx.inclusion && tx.sender !== key?.address && tx.actions.some(isOfPayer))
  )
}

/** The front of the queue that fits in one transaction, less what must wait for gas or for its requester's stakes. */
function batchFor({ key, takesNewWork }: Candidate, situation: Situation, spare: bigint): Choice {
  const { queue, costs } = situation
  const free = freeBalance(key)
  const stakes = new Stakes(situation, costs.schedule)
  const choice: Choice = { key, batch: [], isShort: false }
  let [load, caps, closeGas] = [emptyLoad, 0n, 0n]
  for (const action of queue) {
    const isDue = action.dueAt !== undefined
    if (choice.batch.length === mostActionsPerBatch || (!isDue && !takesNewWork)) break
    if (!stakes.allows(action) || (action.requester?.inOrder && couldOvertake(action, choice, situation))) continue
    if (choice.batch.length > 0 && (action.alone || choice.batch[0]?.alone)) continue
    const grown = addLoads(load, action.load)
    const toClose = closeGas + (action.closeGas ?? 0n)
    const canPay = isDue
      ? costs.leastUpFront(grown) <= free
      : costs.upFront(grown) <= min(free - costs.floor, spare - costs.reserveFor(toClose))
    choice.isShort ||= !canPay
    if (!canPay) continue
    const isFull =
      caps + action.gas > mostBatchCaps ||
      gasLimitOf(costs.schedule, grown) > mostBatchGas ||
      grown.bytes > mostBatchBytes
    if (choice.batch.length > 0 && isFull) break
    choice.batch.push(action)
    stakes.add(action)
    load = grown
    caps += action.gas
    closeGas = toClose
  }
  return choice
}

/** The next transaction: the best key that can pay for something, and as much as it can pay for. */
export function chooseBatch(context: SenderContext, situation: Situation): Choice {
  const balances = context.keys.all.flatMap((key) => (key.paused === 'not-operator' ? [] : freeBalance(key)))
  const spare = spareOf(balances, situation.costs, sum(situation.escrows.map((group) => group.closeGas)))
  let isShort = false
  for (const candidate of candidates(context, situation)) {
    const choice = batchFor(candidate, situation, spare)
    isShort ||= choice.isShort
    if (choice.batch.length > 0) return { ...choice, isShort }
  }
  return { batch: [], isShort }
}
