import { type Duty, runLoop } from '../../runtime/loop.ts'
import { queuedTopic } from '../../store/actions.ts'
import type { Lane } from './attempts.ts'
import { dispatch } from './dispatch.ts'
import { Gathering } from './gathering.ts'
import { Inheritance } from './inheritance.ts'
import { createLane, type LaneDeps } from './lane.ts'
import { MinedTracker } from './track-mined.ts'
import { UnminedTracker } from './track-unmined.ts'

async function runLane(lane: Lane, stop: AbortSignal): Promise<void> {
  const { chain, db, log } = lane
  const { heads } = chain
  const wakes = { dispatch: (): void => undefined, unmined: (): void => undefined, mined: (): void => undefined }
  const inheritance = new Inheritance(lane)
  const gathering = new Gathering(chain, () => wakes.dispatch())
  const unmined = new UnminedTracker(lane, inheritance)
  const mined = new MinedTracker(lane)

  async function send(again: () => void): Promise<void> {
    if (!(await inheritance.clearsDispatch()) || !(await dispatch(lane, gathering))) return
    unmined.noteSent()
    wakes.unmined()
    again()
  }

  async function seekReceipts(again: () => void): Promise<void> {
    if (!(await unmined.check(again))) return
    wakes.dispatch()
    // What was found just now may be deep enough already, with no further head to come.
    wakes.mined()
  }

  await Promise.all([
    runLoop(
      {
        name: `dispatch:${chain.id}`,
        log,
        intervalMs: 500,
        wakeOn: (wake) => {
          wakes.dispatch = wake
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
        intervalMs: Math.max(250, heads.restMs),
        wakeOn: (wake) => {
          wakes.unmined = wake
          const onBlockDue = (): void => {
            unmined.noteBlockDue()
            wake()
          }
          return [heads.onHead(wake), ...(heads.isLocal ? [] : [heads.onBlockDue(onBlockDue)])]
        },
        pass: seekReceipts,
      },
      stop,
    ),
    runLoop(
      {
        name: `finality:${chain.id}`,
        log,
        intervalMs: Math.max(250, heads.restMs),
        wakeOn: (wake) => {
          wakes.mined = wake
          return [heads.onHead(wake)]
        },
        pass: (again) => mined.check(again),
      },
      stop,
    ),
  ])
}

/** Every transaction on a chain goes through this duty: it signs what is queued and follows it to finality. */
export function senderDuty(deps: LaneDeps): Duty {
  return { name: `sender:${deps.chain.id}`, run: (stop) => runLane(createLane(deps), stop) }
}
