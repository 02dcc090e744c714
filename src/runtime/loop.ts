import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from './log.ts'
import type { Share } from './partitions.ts'
import { type Rank, withPriority } from './priority.ts'

export type Unsubscribe = () => void

/** Work that one worker at a time should do, until it is told to stop. It must stay safe if two overlap. */
export type BackgroundJob = {
  name: string
  /** Every worker runs it instead, each on its own share. Given none, it has all the partitions. */
  isShared?: boolean
  run(stop: AbortSignal, share?: Share): Promise<void>
}

export type LoopOptions = {
  name: string
  log: Logger
  /** The longest wait between passes. Events should do the waking; this is the fallback. */
  intervalMs: number
  /** The rank of its RPC calls. Left out, it is that of whoever runs the loop, and never of whoever wakes it. */
  priority?: Rank
  /** Subscribes to whatever should start a pass at once. */
  wakeOn?: (wake: () => void) => Unsubscribe[]
  /** `wake` asks for another pass straight after this one. */
  pass(wake: () => void): Promise<void>
}

const pauseAfterErrorMs = 100
const repeatErrorAfterMs = 10_000

export async function pause(ms: number, stop: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal: stop }).catch(() => undefined)
}

/** Runs passes one at a time until `stop`. Wakes during a pass merge into one more pass, and an error ends only its pass. */
export async function runLoop(options: LoopOptions, stop: AbortSignal): Promise<void> {
  let due = false
  let resume: (() => void) | undefined
  let loggedErrorAt = 0
  const wake = (): void => {
    due = true
    resume?.()
  }
  const subscriptions = options.wakeOn?.(wake) ?? []
  const timer = setInterval(wake, options.intervalMs)
  stop.addEventListener('abort', wake)
  while (!stop.aborted) {
    due = false
    try {
      await (options.priority ? withPriority(options.priority, () => options.pass(wake)) : options.pass(wake))
    } catch (err) {
      if (Date.now() - loggedErrorAt > repeatErrorAfterMs && !stop.aborted) {
        loggedErrorAt = Date.now()
        options.log.warn({ err, loop: options.name }, 'A pass failed and will be tried again')
      }
      await pause(pauseAfterErrorMs, stop)
    }
    // Yielding either way keeps a busy loop from starving I/O.
    await new Promise<void>((resolve) => {
      resume = resolve
      if (due) setImmediate(resolve)
    })
    resume = undefined
  }
  clearInterval(timer)
  stop.removeEventListener('abort', wake)
  for (const unsubscribe of subscriptions) unsubscribe()
}

export function loopJob(options: LoopOptions): BackgroundJob {
  return { name: options.name, run: (stop) => runLoop(options, stop) }
}
