import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { sql } from 'drizzle-orm'
import { Agent } from 'undici'
import { bodyOf, type NewEvent } from '../src/domain/events.ts'
import { createLogger } from '../src/runtime/log.ts'
import type { Database } from '../src/store/database.ts'
import { openDatabase } from '../src/store/open.ts'
import { recordEvents } from '../src/store/outbox.ts'
import { createEndpoint, type Endpoint } from '../src/store/webhooks/endpoints.ts'
import { endpointsWithDue } from '../src/store/webhooks/queue.ts'
import { requestsPerEndpoint } from '../src/webhooks/endpoint-queue.ts'
import { deliveryJob } from '../src/webhooks/jobs.ts'
import { newKeys } from '../src/webhooks/manage.ts'
import { sampleData } from '../src/webhooks/samples.ts'
import { type Dialect, startDatabase } from '../test/support/databases.ts'
import { until } from '../test/support/until.ts'
import { millisecondsOf } from './stats.ts'

export type WebhookBenchOptions = {
  dialect?: Dialect
  /** How many to deliver, three to a deposit. */
  events?: number
  /** Delivered events that are in the log beforehand. */
  storedEvents?: number
}
export type WebhookRates = { deliveredPerSecond: number; plainPostsPerSecond: number; ratio: number }

const log = createLogger('warn')
const type = 'bridge-complete'
const json = JSON.stringify(sampleData[type])
const warmUp = 3000

/** Answers every POST with 200, and a GET with the number of distinct events that it has had. */
const receiverSource = `
const ids = new Set()
const server = require('node:http').createServer((request, response) => {
  if (request.headers['webhook-id']) ids.add(request.headers['webhook-id'])
  request.resume().on('end', () => response.end(request.method === 'GET' ? String(ids.size) : ''))
})
server.listen(0, '127.0.0.1', () => process.send(server.address().port))
process.on('disconnect', () => process.exit())`

async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  return (await millisecondsOf(work)) / 1000
}

/** The baseline: the same body, client library and number of kept-alive connections, with no database or signature. */
async function timePlainPosts(origin: string, count: number): Promise<number> {
  const agent = new Agent()
  const body = Buffer.from(bodyOf({ id: 1, type, createdAt: Date.now(), test: false, json }))
  const request = { origin, path: '/', method: 'POST', headers: { 'content-type': 'application/json' }, body }
  let left = count
  const postInTurn = async (): Promise<void> => {
    while (left-- > 0) await (await agent.request(request)).body.dump()
  }
  const seconds = await secondsOf(() => Promise.all(Array.from({ length: requestsPerEndpoint }, postInTurn)))
  await agent.close()
  return seconds
}

/** From a backlog on disk until the last acknowledgement is on disk too. */
async function timeDeliveries(db: Database, { projectId }: Endpoint, count: number): Promise<number> {
  const run = randomUUID()
  const events = Array.from(
    { length: count },
    (_, index): NewEvent => ({ projectId, type, data: sampleData[type], stream: `${run}:${Math.floor(index / 3)}` }),
  )
  for (let from = 0; from < count; from += 500) await db.write((tx) => recordEvents(tx, events.slice(from, from + 500)))
  const stop = new AbortController()
  const running = deliveryJob({ db, log, policy: { allowLoopback: true } }).run(stop.signal)
  const isDrained = async (): Promise<boolean> => (await endpointsWithDue(db, Number.MAX_SAFE_INTEGER)).length === 0
  try {
    return await secondsOf(() => until(isDrained, 'the backlog to drain', 600_000))
  } finally {
    stop.abort()
    await running
  }
}

async function storeHistory(db: Database, { id, projectId }: Endpoint, count: number): Promise<void> {
  const { webhookEvents: events, webhookDeliveries: deliveries } = db.tables
  const batch = 50_000
  for (let from = 1; from <= count; from += batch) {
    const last = Math.min(count, from + batch - 1)
    const numbers = sql.raw(
      `(with recursive numbers(n) as (select ${from} union all select n + 1 from numbers where n < ${last}) select n from numbers) numbers`,
    )
    const now = sql.raw(String(Date.now()))
    // Negative ids leave the sequences alone. The values are in the order of the tables' columns.
    await db.write(async (tx) => {
      await tx.sql
        .insert(events)
        .select(
          sql`select n - ${sql.raw(String(count + 1))}, ${projectId}, ${type}, ${json}, false, 'old:' || n, '{}', null, ${now} from ${numbers}`,
        )
      const old = sql.raw(`n - ${count + 1}`)
      await tx.sql
        .insert(deliveries)
        .select(
          sql`select ${old}, ${old}, ${id}, 'old:' || n, 'delivered', null, 1, 0, 1, null, ${now} from ${numbers}`,
        )
    })
  }
}

/** Measures webhook deliveries and plain POSTs against one receiver, which runs in a process of its own. */
export async function measureWebhooks(options: WebhookBenchOptions = {}): Promise<WebhookRates> {
  const { dialect, events = 15_000, storedEvents = 0 } = options
  const database = await startDatabase(dialect)
  const db = await openDatabase(database.url, { log })
  const receiver = spawn(process.execPath, ['-e', receiverSource], { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] })
  try {
    const [port] = await once(receiver, 'message')
    const url = `http://127.0.0.1:${port}`
    const endpoint = await createEndpoint(db, { projectId: 'bench', url, filter: {}, keys: newKeys('hmac') }, 1)
    await storeHistory(db, endpoint, storedEvents)
    await timePlainPosts(url, warmUp)
    await timeDeliveries(db, endpoint, warmUp)
    // The baseline runs on both sides, so that a drift in the machine's load weighs on both rates alike.
    const plainBefore = await timePlainPosts(url, events)
    const deliveredPerSecond = events / (await timeDeliveries(db, endpoint, events))
    const plainPostsPerSecond = (2 * events) / (plainBefore + (await timePlainPosts(url, events)))
    const received = Number(await (await fetch(url)).text())
    if (received !== warmUp + events) throw new Error(`The receiver got ${received} of ${warmUp + events} events.`)
    return { deliveredPerSecond, plainPostsPerSecond, ratio: deliveredPerSecond / plainPostsPerSecond }
  } finally {
    receiver.kill()
    await db.close()
    await database.stop()
  }
}
