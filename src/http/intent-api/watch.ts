import { EventEmitter } from 'node:events'
import type { Logger } from '../../runtime/log.ts'
import { runLoop, type Unsubscribe } from '../../runtime/loop.ts'
import type { Database } from '../../store/database.ts'
import { intentTopic } from '../../store/intents.ts'

/**
 * Runs `look` at once and whenever any process may have changed the intent. It ends when `look` says true, the client
 * leaves, the time is up or the server drains.
 */
export type WatchIntent = (
  id: string,
  options: { clientGone: AbortSignal; ms?: number; wakeOn(wake: () => void): Unsubscribe[] },
  look: () => Promise<boolean>,
) => Promise<void>

/** Signals can be lost while a database connection is down. */
const fallbackMs = 2000

export function createWatcher(db: Database, draining: AbortSignal, log: Logger): WatchIntent {
  // One listener for the process, so that a change costs the same however many intents are watched.
  const changes = new EventEmitter().setMaxListeners(0)
  db.listen(intentTopic, (id) => changes.emit(id))

  return async (id, { clientGone, ms, wakeOn: alsoWakeOn }, look) => {
    if (draining.aborted || clientGone.aborted) return
    const watching = new AbortController()
    const stop = (): void => watching.abort()
    for (const signal of [draining, clientGone]) signal.addEventListener('abort', stop)
    const timer = ms === undefined ? undefined : setTimeout(stop, ms)
    const wakeOn = (wake: () => void): (() => void)[] => {
      changes.on(id, wake)
      return [() => changes.off(id, wake), ...alsoWakeOn(wake)]
    }
    const pass = async (wake: () => void): Promise<void> => {
      if (!(await look())) return
      stop()
      wake()
    }
    await runLoop({ name: 'watch-intent', log, intervalMs: fallbackMs, wakeOn, pass }, watching.signal)
    clearTimeout(timer)
    for (const signal of [draining, clientGone]) signal.removeEventListener('abort', stop)
  }
}
