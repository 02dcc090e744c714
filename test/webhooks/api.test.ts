import { spawn } from 'node:child_process'
import { createHmac, randomUUID } from 'node:crypto'
import { Webhook, WebhookAsymmetric } from 'standardwebhooks'
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { verifyWebhook, WebhookVerificationError } from '../../src/client/verify-webhook.ts'
import { depositEventTypes, eventTypes } from '../../src/domain/events.ts'
import { createApp } from '../../src/http/app.ts'
import { createAuthenticator } from '../../src/http/auth.ts'
import { depositsDocument } from '../../src/http/deposits/openapi.ts'
import { mountService, serviceApi } from '../../src/http/deposits/service.ts'
import { webhookOperations } from '../../src/http/webhooks/operations.ts'
import { envelopeSchema } from '../../src/http/webhooks/payloads.ts'
import { endpointList, eventPage } from '../../src/http/webhooks/schemas.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { createProject } from '../../src/store/projects.ts'
import { readSetupWebhook, writeSetupWebhook } from '../../src/store/webhooks/setup-endpoint.ts'
import { sampleData } from '../../src/webhooks/samples.ts'
import { dialects } from '../support/databases.ts'
import { until } from '../support/until.ts'
import { note, type Outbox, startOutbox, textOf } from './outbox.ts'

const config = { allowLoopback: true, maxEndpoints: 4, retentionDays: 30 }
const [alice, bob, token, native] = ['a', 'b', 'c', '0'].map((digit) => `0x${digit.repeat(40)}` as const)

describe.each(dialects)('the webhook routes on %s', (dialect) => {
  let outbox: Outbox
  beforeAll(async () => {
    outbox = await startOutbox(dialect)
  })
  afterEach(() => outbox.reset())
  afterAll(() => outbox.stop())

  async function startTenant({ worker = true, scopes = undefined } = {}) {
    const { db, log } = outbox
    const app = createApp({ corsOrigins: [], log })
    mountService(app, serviceApi(webhookOperations, { db, config }, createAuthenticator(db, false)))
    const { id: projectId } = await createProject(db, { name: randomUUID() })
    const { secret } = await createApiKey(db, { projectId, scopes })
    const receiver = await outbox.startReceiver()
    if (worker) outbox.startWorker()
    async function call(method: string, path: string, body?: unknown, key = secret) {
      const init = { method, headers: { 'x-api-key': key }, body: JSON.stringify(body) }
      const response = await app.request(`/deposit-processor/webhooks${path}`, init)
      return { status: response.status, body: await response.json() }
    }
    return {
      projectId,
      receiver,
      call,
      add: async (settings = {}) => (await call('POST', '/endpoints', { url: receiver.url, ...settings })).body,
      async sample(type = 'bridge-complete') {
        const { eventId } = (await call('POST', '/test', { type })).body
        return until(() => receiver.requests.find(({ event }) => event.eventId === eventId))
      },
      drained: () =>
        until(async () => (await call('GET', '/events')).body.events.every(({ status }) => status !== 'pending')),
    }
  }

  test('sends a signed sample of every type that fits its documented schema', async () => {
    const tenant = await startTenant()
    const { secret } = await tenant.add({ filter: { types: eventTypes } })
    for (const type of eventTypes) {
      const { raw, headers, event } = await tenant.sample(type)
      expect(envelopeSchema(type).parse(new Webhook(secret).verify(raw, headers))).toEqual(event)
      expect(await verifyWebhook({ body: raw, headers, secret })).toMatchObject({ type, test: true })
    }
  })

  test('gives the setup endpoint deposit events only, and keeps its secret to itself', async () => {
    const { projectId, receiver, call, drained } = await startTenant()
    expect((await call('POST', '/test', { type: 'error' })).status).toBe(400)
    await outbox.db.write(writeSetupWebhook(projectId, { webhookSecret: 'hush-hush' }))
    await outbox.db.write(writeSetupWebhook(projectId, { webhookUrl: receiver.url }))
    expect(await readSetupWebhook(outbox.db, projectId)).toEqual({ webhookUrl: receiver.url, hasWebhookSecret: true })
    await outbox.record(...eventTypes.map((type) => ({ projectId, stream: 's', type, data: sampleData[type] })))
    await drained()
    expect(receiver.events().map(({ type }) => type)).toEqual(depositEventTypes)
    const { body } = await call('GET', '/endpoints')
    expect(endpointList.parse(body)).toEqual(body)
    expect(JSON.stringify(body)).not.toContain('hush')
    const widened = await call('PATCH', `/endpoints/${body.endpoints[0].id}`, { filter: { types: ['intent-status'] } })
    expect(widened.status).toBe(400)
    await outbox.db.write(writeSetupWebhook(projectId, { webhookSecret: null }))
    expect(await readSetupWebhook(outbox.db, projectId)).toEqual({ webhookUrl: receiver.url, hasWebhookSecret: false })
  })

  test('filters by type, account, chain and token, in any spelling', async () => {
    const { projectId, receiver, add, drained } = await startTenant()
    const filters = {
      account: { accounts: [`0x${'A'.repeat(40)}`] },
      chain: { chains: ['eip155:10', 1] },
      both: { tokens: [`0x${'E'.repeat(40)}`], chains: ['8453'] },
      type: { types: ['bridge-failed'] },
    }
    for (const [name, filter] of Object.entries(filters)) await add({ url: `${receiver.url}/${name}`, filter })
    await outbox.record(
      { ...note(projectId, 's', 'one'), account: alice, chains: [8453, 10], tokens: [token] },
      { ...note(projectId, 's', 'two'), account: bob, chains: [8453], tokens: [token, native] },
      note(projectId, 's', 'three'),
    )
    await drained()
    const got = receiver.requests.map(({ path, event }) => `${path} ${textOf(event)}`)
    expect(got.sort()).toEqual(['/hook/account one', '/hook/both two', '/hook/chain one'])
  })

  test('signs with both secrets during a rotation, and only the new one after', async () => {
    const tenant = await startTenant()
    const { id, secret: first } = await tenant.add()
    const { secret: second } = (await tenant.call('POST', `/endpoints/${id}/rotate`)).body
    const bodySignature = (secret, raw) => `sha256=${createHmac('sha256', secret).update(raw).digest('hex')}`
    const during = await tenant.sample()
    for (const secret of [first, second])
      expect(new Webhook(secret).verify(during.raw, during.headers)).toEqual(during.event)
    expect(during.headers['x-webhook-signature']).toBe(bodySignature(first, during.raw))
    const { secret: third } = (await tenant.call('POST', `/endpoints/${id}/rotate`, { overlapSeconds: 0 })).body
    const { raw, headers, event } = await tenant.sample()
    for (const secret of [first, second]) expect(() => new Webhook(secret).verify(raw, headers)).toThrow('No matching')
    expect(await verifyWebhook({ body: raw, headers, secret: [second, third] })).toEqual(event)
    expect(headers['x-webhook-signature']).toBe(bodySignature(third, raw))
  })

  test('signs with Ed25519 under keys that anyone can read', async () => {
    const tenant = await startTenant()
    const { id, secret, publicKeys: before } = await tenant.add({ signing: 'ed25519' })
    expect(secret).toBeUndefined()
    await tenant.call('POST', `/endpoints/${id}/rotate`)
    const { publicKeys } = (await tenant.call('GET', `/endpoints/${id}/public-keys`, undefined, '')).body
    expect(publicKeys).toEqual([expect.stringMatching(/^whpk_/), before[0]])
    const { raw, headers, event } = await tenant.sample()
    for (const publicKey of publicKeys) {
      expect(new WebhookAsymmetric(id, [publicKey]).verify(raw, headers)).toEqual(event)
      expect(await verifyWebhook({ body: raw, headers, publicKey, endpointId: id })).toEqual(event)
    }
    const forAnother = verifyWebhook({ body: raw, headers, publicKey: publicKeys, endpointId: 'ep_other' })
    await expect(forAnother).rejects.toThrow(WebhookVerificationError)
  })

  test('pages and filters the log, and resends an event that had no endpoint at the time', async () => {
    const { projectId, receiver, call, add, drained } = await startTenant()
    await outbox.record(...['1', '2', '3'].map((text) => ({ ...note(projectId, 's', text), depositId: '7' })))
    const texts = async (query) =>
      (await call('GET', `/events?${query}`)).body.events.map(({ payload }) => textOf(payload))
    const { body } = await call('GET', '/events?limit=2')
    expect(eventPage.parse(body).events[0]).toMatchObject({ status: 'failed', attempts: 0, depositId: '7' })
    expect(await texts('limit=2&cursor=')).toEqual(['3', '2'])
    expect(await texts(`cursor=${body.nextCursor}`)).toEqual(['1'])
    expect(await texts('type=error&since=2020-01-01')).toEqual(['3', '2', '1'])
    expect(await texts(`since=${body.events[0].time}`)).toContain('3')
    for (const query of ['type=bridge-failed', 'since=2999-01-01T00:00:00Z']) expect(await texts(query)).toEqual([])
    const [{ eventId, payload }] = body.events
    expect((await call('POST', `/events/${eventId}/resend`)).status).toBe(400)
    await add()
    expect((await call('POST', `/events/${eventId}/resend`)).body).toMatchObject({ eventId, status: 'pending' })
    await drained()
    expect(receiver.events()).toEqual([payload])
  })

  test('moves pending deliveries with a new URL, and gives them up with a deleted endpoint', async () => {
    const { projectId, receiver, call, add, drained } = await startTenant({ worker: false })
    const [moved, deleted] = [await add(), await add()]
    await outbox.record(note(projectId, 's', 'one'))
    await call('PATCH', `/endpoints/${moved.id}`, { url: `${receiver.url}/new` })
    await call('DELETE', `/endpoints/${deleted.id}`)
    outbox.startWorker()
    await drained()
    expect(receiver.requests.map(({ path }) => path)).toEqual(['/hook/new'])
    expect((await call('GET', `/endpoints/${deleted.id}`)).status).toBe(404)
  })

  test('keeps projects apart, and holds keys to their scopes', async () => {
    const [owner, other] = [await startTenant(), await startTenant({ worker: false })]
    const { id } = await owner.add()
    const { event } = await owner.sample()
    expect((await other.call('GET', '/events')).body).toEqual({ events: [], nextCursor: null })
    expect((await other.call('GET', '/endpoints')).body).toEqual({ endpoints: [] })
    expect((await other.call('POST', `/events/${event.eventId}/resend`)).status).toBe(403)
    expect((await other.call('POST', '/events/999999/resend')).status).toBe(404)
    for (const [method, path, body] of [
      ['GET', `/endpoints/${id}`],
      ['PATCH', `/endpoints/${id}`, { filter: {} }],
      ['DELETE', `/endpoints/${id}`],
      ['POST', `/endpoints/${id}/rotate`],
      ['POST', '/test', { type: 'error', endpointId: id }],
    ])
      expect((await other.call(method, path, body)).status).toBe(404)
    const reader = await startTenant({ worker: false, scopes: ['read'] })
    expect((await reader.call('POST', '/endpoints', { url: 'https://example.com' })).status).toBe(403)
    expect((await reader.call('GET', '/events', undefined, 'wrong')).status).toBe(401)
  })

  test('names the field of bad input, and caps endpoints under concurrent calls', async () => {
    const { call, receiver } = await startTenant({ worker: false })
    const { url } = receiver
    for (const [method, path, body, field] of [
      ['POST', '/endpoints', { url: 'http://example.com' }, ['url']],
      ['POST', '/endpoints', { url, filter: { chains: [10, 'solana:x'] } }, ['filter', 'chains', 1]],
      ['POST', '/endpoints', { url, filter: { accounts: [] } }, ['filter', 'accounts']],
      ['POST', '/endpoints', { url, filter: { account: alice } }, ['filter']],
      ['POST', '/test', { type: 'onramp-order' }, ['type']],
      ['POST', '/events/1e3/resend', undefined, ['id']],
      ['GET', '/endpoints/%00', undefined, ['id']],
      ['GET', '/events?limit=201', undefined, ['limit']],
      ['GET', '/events?since=yesterday', undefined, ['since']],
    ])
      expect(await call(method, path, body)).toMatchObject({ status: 400, body: { details: [{ path: field }] } })
    const replies = await Promise.all(Array.from({ length: 6 }, () => call('POST', '/endpoints', { url })))
    expect(replies.map(({ status }) => status).sort()).toEqual([201, 201, 201, 201, 409, 409])
  })

  if (dialect === 'sqlite')
    test('the example receiver acts on an event once, and refuses a wrong signature', async () => {
      const { call, add, drained } = await startTenant()
      const { id, secret } = await add()
      const env = { ...process.env, WEBHOOK_SECRET: secret, PORT: '0' }
      const child = spawn(process.execPath, ['--import', 'tsx', 'examples/webhook-receiver.ts'], { env })
      onTestFinished(() => void child.kill())
      let output = ''
      child.stdout.on('data', (chunk) => (output += chunk))
      await call('PATCH', `/endpoints/${id}`, { url: await until(() => /(http:\S+)\n/.exec(output)?.[1]) })
      const { eventId } = (await call('POST', '/test', { type: 'bridge-complete' })).body
      await drained()
      await call('POST', `/events/${eventId}/resend`)
      await drained()
      await call('POST', `/endpoints/${id}/rotate`, { overlapSeconds: 0 })
      await call('POST', '/test', { type: 'error' })
      await drained()
      expect((await call('GET', '/events')).body.events).toMatchObject([
        { deliveries: [{ lastError: 'HTTP 401' }] },
        { status: 'delivered', attempts: 2 },
      ])
      expect(output.match(/Test event \d+: \w+/g)).toEqual([`Test event ${eventId}: 24980000`])
    })
})

test('the OpenAPI definitions cover every route and every payload', () => {
  const { paths, webhooks } = depositsDocument()
  const documented = Object.entries(paths)
    .filter(([path]) => path.startsWith('/webhooks'))
    .flatMap(([path, item]) => Object.keys(item).map((method) => `${method.toUpperCase()} ${path}`))
  const { routes } = serviceApi(webhookOperations, { config }, undefined)
  const served = routes.map(({ method, path }) => `${method} ${path.replace(':id', '{id}')}`)
  expect(documented.sort()).toEqual(served.sort())
  expect(Object.keys(webhooks)).toEqual(eventTypes)
})
