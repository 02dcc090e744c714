import { Agent } from 'undici'
import type { Logger } from '../runtime/log.ts'
import { type BackgroundJob, loopJob, runLoop, type Unsubscribe } from '../runtime/loop.ts'
import { SetAside } from '../runtime/set-aside.ts'
import type { Database } from '../store/database.ts'
import { outboxTopic } from '../store/outbox.ts'
import { endpointsWithDue } from '../store/webhooks/queue.ts'
import { sweepEvents } from '../store/webhooks/retention.ts'
import type { AddressPolicy } from './address-guard.ts'
import { EndpointQueue } from './endpoint-queue.ts'
import { guardedConnector, type Network, systemNetwork } from './network.ts'
import { ProjectTurns } from './project-turns.ts'
import { retryDelaysMs as defaultDelaysMs } from './retry.ts'

export type DeliveryOptions = {
  db: Database
  log: Logger
  policy: AddressPolicy
  network?: Network
  timeoutMs?: number
  retryDelaysMs?: readonly number[]
  /** How often to look for retries that have come due. New events do not wait for it. */
  pollMs?: number
}

/** Runs a queue for each endpoint that has something due. */
export function deliveryJob(options: DeliveryOptions): BackgroundJob {
  const { db, log, policy, network = systemNetwork } = options
  const { timeoutMs = 10_000, retryDelaysMs = defaultDelaysMs, pollMs = 500 } = options
  const name = 'webhooks'

  async function run(stop: AbortSignal): Promise<void> {
    const dispatcher = new Agent({ connect: guardedConnector(network, policy) })
    const setAside = new SetAside(log, 'webhook-endpoint')
    const turns = new ProjectTurns()
    const queues = new Map<string, EndpointQueue>()
    const running = new Set<Promise<void>>()
    const serve = (endpointId: string): void => {
      if (stop.aborted || queues.get(endpointId)?.nudge()) return
      const queue = new EndpointQueue({ db, log, dispatcher, timeoutMs, retryDelaysMs, setAside, turns }, endpointId)
      const finished = queue.run().then(() => {
        running.delete(finished)
        if (queues.get(endpointId) === queue) queues.delete(endpointId)
      })
      queues.set(endpointId, queue)
      running.add(finished)
    }
    const wakeOn = (wake: () => void): Unsubscribe[] => [db.listen(outboxTopic, (id) => (id ? serve(id) : wake()))]
    const pass = async (): Promise<void> => {
      for (const endpointId of await endpointsWithDue(db, Date.now())) serve(endpointId)
    }
    await runLoop({ name, log, intervalMs: pollMs, wakeOn, pass }, stop)
    for (const queue of queues.values()) queue.stop()
    await Promise.all([...running, dispatcher.destroy()])
  }
  return { name, run }
}

const dayMs = 86_400_000

export function retentionJob({
  db,
  log,
  retentionDays,
}: {
  db: Database
  log: Logger
  retentionDays: number
}): BackgroundJob {
  return loopJob({
    name: 'webhook-retention',
    log,
    intervalMs: 600_000,
    async pass(wake) {
      if (await sweepEvents(db, Date.now() - retentionDays * dayMs)) wake()
    },
  })
}
