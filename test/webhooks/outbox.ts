import { randomUUID } from 'node:crypto'
import type { NewEvent } from '../../src/domain/events.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { openDatabase } from '../../src/store/open.ts'
import { recordEvents } from '../../src/store/outbox.ts'
import { listEvents } from '../../src/store/webhooks/event-log.ts'
import { writeSetupWebhook } from '../../src/store/webhooks/setup-endpoint.ts'
import { type DeliveryOptions, deliveryJob } from '../../src/webhooks/jobs.ts'
import { type Dialect, startDatabase } from '../support/databases.ts'
import { startReceiver } from './receiver.ts'

/** An event whose text shows in its payload. */
export function note(projectId: string, stream: string, message: string): NewEvent {
  return { projectId, stream, type: 'error', data: { error: { message } } }
}

export function textOf(event) {
  return event.data.error.message
}

/** A database with no server around it. `reset` stops the workers and receivers that a test started. */
export async function startOutbox(dialect: Dialect) {
  const database = await startDatabase(dialect)
  const logLines: string[] = []
  const log = createLogger('debug', { write: (line) => void logLines.push(line) })
  const db = await openDatabase(database.url, { log })
  const cleanUps: (() => Promise<unknown>)[] = []
  const outbox = {
    db,
    log,
    logLines,
    record: (...events: NewEvent[]) => db.write((tx) => recordEvents(tx, events)),
    startWorker(options: Partial<DeliveryOptions> = {}) {
      const stop = new AbortController()
      const settings = { policy: { allowLoopback: true }, retryDelaysMs: [10, 10, 10], pollMs: 20, ...options }
      const running = deliveryJob({ db, log, ...settings }).run(stop.signal)
      const stopWorker = () => {
        stop.abort()
        return running
      }
      cleanUps.push(stopWorker)
      return stopWorker
    },
    async startReceiver() {
      const receiver = await startReceiver()
      cleanUps.push(receiver.stop)
      return receiver
    },
    /** A new project whose setup endpoint is a new receiver. */
    async startProject(webhookSecret = 'a secret') {
      const projectId = randomUUID()
      const receiver = await outbox.startReceiver()
      await db.write(writeSetupWebhook(projectId, { webhookUrl: receiver.url, webhookSecret }))
      cleanUps.push(() => db.write(writeSetupWebhook(projectId, { webhookUrl: null })))
      return {
        projectId,
        receiver,
        say: (stream: string, ...texts: string[]) =>
          outbox.record(...texts.map((text) => note(projectId, stream, text))),
        texts: () => receiver.requests.map(({ event }) => textOf(event)),
        logged: async () => (await listEvents(db, { projectId, limit: 200 })).events.toReversed(),
      }
    },
    async reset() {
      for (const cleanUp of cleanUps.splice(0).toReversed()) await cleanUp()
    },
    async stop() {
      await outbox.reset()
      await db.close()
      await database.stop()
    },
  }
  return outbox
}

export type Outbox = Awaited<ReturnType<typeof startOutbox>>
