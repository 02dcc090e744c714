import { createHmac } from 'node:crypto'
import { eq } from 'drizzle-orm'
import { Webhook } from 'standardwebhooks'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { recordEvents } from '../../src/store/outbox.ts'
import { createEndpoint } from '../../src/store/webhooks/endpoints.ts'
import { resendEvent } from '../../src/store/webhooks/event-log.ts'
import { listDeliveries, webhookBacklog } from '../../src/store/webhooks/overview.ts'
import { sweepEvents } from '../../src/store/webhooks/retention.ts'
import { writeSetupWebhook } from '../../src/store/webhooks/setup-endpoint.ts'
import { requestsPerEndpoint } from '../../src/webhooks/endpoint-queue.ts'
import { dialects } from '../support/databases.ts'
import { until } from '../support/until.ts'
import { note, type Outbox, startOutbox, textOf } from './outbox.ts'

const range = (length: number) => Array.from({ length }, (_, index) => String(index))

describe.each(dialects)('delivery on %s', (dialect) => {
  let outbox: Outbox
  beforeAll(async () => {
    outbox = await startOutbox(dialect)
  })
  afterEach(() => outbox.reset())
  afterAll(() => outbox.stop())

  const settled = (project) =>
    until(async () => {
      const events = await project.logged()
      return events.every(({ status }) => status !== 'pending') && events
    })

  test('repeats a refused event with the same id and bytes, and holds back its stream alone', async () => {
    const project = await outbox.startProject()
    const { receiver } = project
    receiver.answer = async ({ event }) => {
      if (textOf(event) !== 'first' || project.texts().filter((text) => text === 'first').length > 1) return 200
      await until(() => project.texts().includes('other'))
      return 500
    }
    await project.say('a', 'first', 'second', 'third')
    await project.say('b', 'other')
    outbox.startWorker()
    const events = await settled(project)
    const stream = receiver.requests.filter(({ event }) => textOf(event) !== 'other')
    expect(stream.map(({ event }) => textOf(event))).toEqual(['first', 'first', 'second', 'third'])
    expect(stream[1].raw).toEqual(stream[0].raw)
    expect(new Set(stream.map(({ event }) => event.eventId)).size).toBe(3)
    expect(events.map(({ status, attempts }) => `${status} ${attempts}`)).toEqual([
      'delivered 2',
      'delivered 1',
      'delivered 1',
      'delivered 1',
    ])
  })

  test('signs the very bytes of non-ASCII text, on a resend too', async () => {
    const project = await outbox.startProject('clé secrète')
    const text = 'Zoë paid 5 € 🎉 \u2028 \u0000 \ud800 "quoted"'
    outbox.startWorker()
    await project.say('a', text)
    const { event } = await until(() => project.receiver.requests[0])
    await resendEvent(outbox.db, { eventId: Number(event.eventId) })
    expect(await settled(project)).toMatchObject([{ status: 'delivered', attempts: 2 }])
    expect(project.texts()).toEqual([text, text])
    for (const { raw, headers } of project.receiver.requests) {
      expect(raw).toEqual(project.receiver.requests[0].raw)
      expect(headers['x-webhook-signature']).toBe(
        `sha256=${createHmac('sha256', 'clé secrète').update(raw).digest('hex')}`,
      )
      expect(new Webhook(Buffer.from('clé secrète'), { format: 'raw' }).verify(raw, headers)).toEqual(event)
    }
  })

  test('gives an event up after its last retry, lets its stream go on, and logs no URL or secret', async () => {
    const project = await outbox.startProject('marker-secret')
    const { projectId, receiver } = project
    await outbox.db.write(writeSetupWebhook(projectId, { webhookUrl: `${receiver.url}?key=marker-url` }))
    receiver.answer = ({ event }) => (textOf(event) === 'poison' ? 400 : 200)
    outbox.startWorker()
    await project.say('a', 'poison', 'next')
    expect(await settled(project)).toMatchObject([{ status: 'failed', attempts: 4 }, { status: 'delivered' }])
    expect(project.texts()).toEqual(['poison', 'poison', 'poison', 'poison', 'next'])
    expect(receiver.requests[0].path).toBe('/hook?key=marker-url')
    expect(await listDeliveries(outbox.db, { status: 'failed', projectId, limit: 5 })).toMatchObject([
      { lastError: 'HTTP 400', type: 'error', projectId },
    ])
    expect(outbox.logLines.join()).toContain('A webhook was given up')
    expect(outbox.logLines.join()).not.toMatch(/marker|127\.0\.0\.1/)
  })

  test('waits as long as Retry-After asks', async () => {
    const project = await outbox.startProject()
    project.receiver.answer = (_request, response) => void response.writeHead(429, { 'retry-after': '3600' }).end()
    const before = Date.now()
    outbox.startWorker()
    await project.say('a', 'later')
    await until(async () => (await project.logged())[0].attempts === 1)
    expect((await project.logged())[0].deliveries[0].dueAt).toBeGreaterThanOrEqual(before + 3_600_000)
    expect((await webhookBacklog(outbox.db)).pending).toBe(1)
  })

  test('follows no redirect, times out silence, and stops reading an endless reply', async () => {
    const project = await outbox.startProject()
    const elsewhere = await outbox.startReceiver()
    let endlessClosed = false
    project.receiver.answer = ({ event }, response) => {
      if (textOf(event) === 'moved') response.writeHead(307, { location: elsewhere.url }).end()
      if (textOf(event) !== 'endless') return undefined
      response.on('close', () => (endlessClosed = true)).write(Buffer.alloc(200_000))
    }
    const stop = outbox.startWorker({ retryDelaysMs: [], timeoutMs: 600_000 })
    await project.say('a', 'moved', 'endless')
    await settled(project)
    await until(() => endlessClosed)
    await stop()
    outbox.startWorker({ retryDelaysMs: [], timeoutMs: 50 })
    await project.say('a', 'silent')
    const events = await settled(project)
    expect(events.map(({ deliveries }) => deliveries[0].lastError)).toEqual(['HTTP 307', null, 'TIMEOUT'])
    expect(elsewhere.requests).toEqual([])
  })

  test('serves other endpoints while one hangs with a backlog, and gives that up when its URL is cleared', async () => {
    const [stuck, healthy] = [await outbox.startProject(), await outbox.startProject()]
    stuck.receiver.answer = () => undefined
    await outbox.record(...range(600).map((text) => note(stuck.projectId, text, text)))
    const stop = outbox.startWorker({ timeoutMs: 600_000 })
    await until(() => stuck.receiver.requests.length >= requestsPerEndpoint)
    await healthy.say('a', 'one', 'two')
    await settled(healthy)
    expect(healthy.texts()).toEqual(['one', 'two'])
    expect(stuck.receiver.requests).toHaveLength(requestsPerEndpoint)
    await stop()
    await outbox.db.write(writeSetupWebhook(stuck.projectId, { webhookUrl: null }))
    outbox.startWorker()
    for (const event of await settled(stuck))
      expect(event).toMatchObject({ status: 'failed', attempts: 0, deliveries: [{ lastError: 'ENDPOINT_REMOVED' }] })
  })

  test('gives a project with many endpoints one turn at the database, and serves others while it waits', async () => {
    const [crowd, quiet] = [await outbox.startProject(), await outbox.startProject()]
    const settings = { projectId: crowd.projectId, url: crowd.receiver.url, filter: {}, keys: {} }
    for (const _ of range(10)) await createEndpoint(outbox.db, settings, 10)
    await outbox.record(...range(20).map((text) => note(crowd.projectId, text, text)))
    // The worker's writes wait, as they would behind a busy database.
    const waiting: (() => void)[] = []
    let isBusy = true
    const write = async (work) => {
      if (isBusy) await new Promise<void>((resolve) => waiting.push(resolve))
      return outbox.db.write(work)
    }
    const db = new Proxy(outbox.db, { get: (target, name) => (name === 'write' ? write : target[name]) })
    outbox.startWorker({ db })
    try {
      await until(() => waiting.length > 0 && crowd.receiver.requests.length >= 20)
      await quiet.say('a', 'one')
      await until(() => quiet.texts().length > 0 && waiting.length > 1)
      expect(waiting).toHaveLength(2)
      isBusy = false
      waiting.pop()()
      expect(await settled(quiet)).toMatchObject([{ status: 'delivered' }])
    } finally {
      isBusy = false
      for (const resume of waiting) resume()
    }
    await settled(crowd)
    expect(crowd.receiver.requests).toHaveLength(11 * 20)
  })

  test('sets aside an endpoint or an event that throws, and serves the rest', async () => {
    const [broken, mixed] = [await outbox.startProject(), await outbox.startProject()]
    const { webhookEndpoints: endpoints, webhookEvents: events } = outbox.db.tables
    await broken.say('a', 'held')
    await mixed.say('a', 'timeless', 'next')
    const setUrl = (url: string) =>
      outbox.db.write(
        async (tx) =>
          void (await tx.sql.update(endpoints).set({ url }).where(eq(endpoints.projectId, broken.projectId))),
      )
    await setUrl('no URL')
    const [{ id }] = await mixed.logged()
    await outbox.db.write(
      async (tx) => void (await tx.sql.update(events).set({ createdAt: 9e15 }).where(eq(events.id, id))),
    )
    outbox.startWorker()

    expect(await settled(mixed)).toMatchObject([
      { deliveries: [{ lastError: 'INTERNAL_ERROR' }] },
      { status: 'delivered' },
    ])
    for (const kind of ['webhook-endpoint', 'webhook-event'])
      expect(outbox.logLines.map((line) => JSON.parse(line))).toContainEqual(
        expect.objectContaining({ alert: 'row-set-aside', kind }),
      )
    await setUrl(broken.receiver.url)
    await settled(broken)
    expect(broken.texts()).toEqual(['held'])
    await outbox.db.write(
      async (tx) => void (await tx.sql.update(events).set({ createdAt: Date.now() }).where(eq(events.id, id))),
    )
  })

  test('gives rising ids that an empty database does not repeat, also after an id from ahead of the clock', async () => {
    const project = await outbox.startProject()
    const row = {
      projectId: project.projectId,
      type: 'error',
      json: '{}',
      test: false,
      stream: 'a',
      subject: {},
      createdAt: Date.now(),
    }
    const plant = (id: number) =>
      outbox.db.write(async (tx) => void (await tx.sql.insert(tx.tables.webhookEvents).values({ ...row, id })))
    const before = Date.now() * 100
    await plant(7)
    await project.say('a', ...range(123))
    const ahead = (Date.now() + 2000) * 100
    await plant(ahead)
    await project.say('a', 'last')

    const [released, ...events] = await project.logged()
    expect(released.id).toBe(7)
    expect(events[0].id).toBeGreaterThanOrEqual(before)
    expect(events.slice(0, 123).map(({ json }) => JSON.parse(json).error.message)).toEqual(range(123))
    expect(events.at(-2).id).toBe(ahead)
    expect(`${events.at(-1).id}`).toMatch(/^\d{15}$/)
  })

  test('recovers after a long run of failures', async () => {
    const project = await outbox.startProject()
    project.receiver.answer = () => (project.receiver.requests.length > 100 ? 200 : 503)
    await outbox.record(...range(150).map((text) => note(project.projectId, text, text)))
    outbox.startWorker()
    expect((await settled(project)).filter(({ status }) => status === 'delivered')).toHaveLength(150)
  })

  test('sends again what a stopped worker had in flight', async () => {
    const project = await outbox.startProject()
    project.receiver.answer = () => undefined
    const stop = outbox.startWorker()
    await project.say('a', 'one', 'two')
    await until(() => project.texts().length === 1)
    await stop()
    project.receiver.answer = () => 200
    outbox.startWorker()
    await settled(project)
    expect(project.texts()).toEqual(['one', 'one', 'two'])
  })

  test('keeps every stream whole and in order with two workers, concurrent writers and a flaky receiver', async () => {
    const project = await outbox.startProject()
    const accepted = new Set<string>()
    project.receiver.answer = ({ event }) => {
      if (project.receiver.requests.length % 7 === 0) return 500
      accepted.add(textOf(event))
      return 200
    }
    for (const _ of range(2)) outbox.startWorker({ retryDelaysMs: Array(50).fill(1) })
    await Promise.all(
      range(25).map(async (stream) => {
        for (const step of range(6)) await project.say(stream, `${stream}:${step}`)
      }),
    )
    await settled(project)
    for (const stream of range(25))
      expect([...accepted].filter((text) => text.startsWith(`${stream}:`))).toEqual(
        range(6).map((step) => `${stream}:${step}`),
      )
  })

  test('keeps no event of a step that was undone', async () => {
    const project = await outbox.startProject()
    const step = outbox.db.write(async (tx) => {
      await recordEvents(tx, [note(project.projectId, 'a', 'undone')])
      throw new Error('undo')
    })
    await expect(step).rejects.toThrow('undo')
    expect(await project.logged()).toEqual([])
  })

  test('sweeps old events, but none that is pending', async () => {
    const project = await outbox.startProject()
    const stop = outbox.startWorker()
    await project.say('a', 'done')
    const [done] = await settled(project)
    await stop()
    await project.say('a', 'waiting')
    while (await sweepEvents(outbox.db, done.createdAt));
    expect(await project.logged()).toHaveLength(2)
    while (await sweepEvents(outbox.db, Date.now() + 1));
    expect(await project.logged()).toMatchObject([{ status: 'pending' }])
  })
})
