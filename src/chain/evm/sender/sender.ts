import { type BackgroundJob, runLoop } from '../../../runtime/loop.ts'
import { queuedTopic } from '../../../store/actions.ts'
import type { SenderContext } from './attempts.ts'
import { createSenderContext, type SenderDeps } from './context.ts'
import { dispatch } from './dispatch.ts'
import { Gathering } from './gathering.ts'
import { Inheritance, type Recheck } from './inheritance.ts'
import { MinedTracker } from './track-mined.ts'
import { UnminedTracker } from './track-unmined.ts'

async function runSender(context: SenderContext, stop: AbortSignal, rechecks: readonly Recheck[]): Promise<void> {
  const { chain, db, log } = context
  const { heads } = chain
  const wakes = { dispatch: (): void => undefined, unmined: (): void => undefined, mined: (): void => undefined }
  const inheritance = new Inheritance(context, rechecks)
  const gathering = new Gathering(chain, () => wakes.dispatch())
  const unmined = new UnminedTracker(context, inheritance)
  const mined = new MinedTracker(context)

  async function send(again: () => void): Promise<void> {
    if (!(await inheritance.clearsDispatch()) || !(await dispatch(context, gathering))) return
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
        intervalMs: Math.max(250, heads.idleGapMs),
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
        intervalMs: Math.max(250, heads.idleGapMs),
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

/** Every transaction on a chain goes through this job: it signs what is queued and follows it to finality. */
export function senderJob(deps: SenderDeps, rechecks: readonly Recheck[] = []): BackgroundJob {
  return { name: `sender:${deps.chain.id}`, run: (stop) => runSender(createSenderContext(deps), stop, rechecks) }
}
