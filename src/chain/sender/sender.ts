import type { Hex } from 'viem'
import { type Duty, runLoop } from '../../runtime/loop.ts'
import { queuedTopic } from '../../store/actions.ts'
import { liveTransactions } from '../../store/transactions.ts'
import type { Lane } from './attempts.ts'
import { dispatch } from './dispatch.ts'
import { Inheritance } from './inheritance.ts'
import { createLane, type LaneDeps } from './lane.ts'
import { Rescue } from './rescue.ts'
import { settleAll, trackMined, trackPending } from './track.ts'

async function runLane(lane: Lane, stop: AbortSignal): Promise<void> {
  const { chain, db, log } = lane
  const rescue = new Rescue(lane)
  const inheritance = new Inheritance(lane)
  let wakeDispatch = (): void => undefined
  let wakeTracking = (): void => undefined
  let minedCheckedAt: Hex | undefined

  async function send(again: () => void): Promise<void> {
    if (!(await inheritance.clearsDispatch()) || !(await dispatch(lane))) return
    wakeTracking()
    again()
  }

  async function track(): Promise<void> {
    const live = await liveTransactions(db, chain.id)
    if (live.length === 0) return
    const head = await chain.heads.current()
    const pending = live.filter((transaction) => !transaction.inclusion)
    const found = await settleAll(pending.map((transaction) => trackPending(lane, inheritance, transaction)))
    if (found.includes(true)) wakeDispatch()
    const allChecked = head.hash === minedCheckedAt || (await trackMined(lane, live, head))
    // What was found just now may be deep enough already, with no further head to come.
    minedCheckedAt = allChecked && !found.includes(true) ? head.hash : undefined
    const unmined = pending.filter((_, index) => !found[index])
    if (await inheritance.adoptUnknownHashes(unmined, head)) wakeTracking()
    else await rescue.tend(unmined, live, head)
  }

  await Promise.all([
    runLoop(
      {
        name: `dispatch:${chain.id}`,
        log,
        intervalMs: 500,
        wakeOn: (wake) => {
          wakeDispatch = wake
          return [db.listen(queuedTopic(chain.id), wake)]
        },
        pass: send,
      },
      stop,
    ),
    runLoop(
      {
        name: `track:${chain.id}`,
        log,
        intervalMs: 250,
        wakeOn: (wake) => {
          wakeTracking = wake
          return [chain.heads.onHead(wake)]
        },
        pass: track,
      },
      stop,
    ),
  ])
}

/** Every transaction on a chain goes through this duty: it signs what is queued and follows it to finality. */
export function senderDuty(deps: LaneDeps): Duty {
  return { name: `sender:${deps.chain.id}`, run: (stop) => runLane(createLane(deps), stop) }
}
