import { hashTypedData, toHex } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { hashClientTypedData } from '../../src/http/wallet/typed-data.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { createProject } from '../../src/store/projects.ts'
import { askQuote, bestRoute, quoteBody, request, submitRoute } from '../support/blanc.ts'
import { arbitrum, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { residentMb, spawnServer } from '../support/process.ts'
import { head, openConnection } from '../support/raw-http.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'

const largest = 256 * 1024
const payer = newAccount()
let world: World
let otherKey: string
const cleanUps: (() => unknown)[] = []

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  await fund(world.chain(base), payer, { USDC: usdc(1000) })
  const { id: projectId } = await createProject(world.core.db, { name: 'other' })
  otherKey = (await createApiKey(world.core.db, { projectId })).secret
}, 120_000)
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())))
afterAll(() => world?.stop())

function open(url: string, ...parts: (string | Buffer)[]) {
  const connection = openConnection(url, ...parts)
  cleanUps.push(() => connection.socket.destroy())
  return connection
}

async function restartWith(server: ConfigInput['server']) {
  world.config.server = { port: 0, rateLimit: false, ...server }
  await world.restart()
}

async function spawn(args: string[]) {
  const config = { ...world.config, server: { port: 0 }, logLevel: 'warn' as const }
  const server = await spawnServer(config, { DATABASE_URL: world.database.url }, args)
  cleanUps.push(() => server.stop('SIGKILL'))
  return server
}

const keyed = (headers = {}) => ({ authorization: `Bearer ${world.apiKey}`, ...headers })
const othersQuote = async (url = world.url) => (await askQuote({ url, apiKey: otherKey }, payer)).status
const rpc = (method: string, params?: unknown) => ({ jsonrpc: '2.0', id: 7, method, params: params && [params] })

async function post(path: string, body: unknown) {
  const text = typeof body === 'string' ? body : JSON.stringify(body)
  const response = await fetch(world.url + path, { method: 'POST', headers: keyed(), body: text })
  return { status: response.status, body: await response.json() }
}

const routesWithBodies = ['/quotes', '/intents/route', '/v2', '/register-managed', '/webhooks/endpoints']

describe('callers without a key', () => {
  test('every surface refuses them before the body has come', async () => {
    await restartWith({})
    await world.restart({ keys: { ...world.core.keys, adminToken: 'token' } })
    for (const path of [...routesWithBodies, '/v2/wrong', '/console/api/deliveries/resend'])
      await open(world.url, head(`POST ${path}`, { 'content-length': 100 })).hears('HTTP/1.1 401')
  })

  test('1,500 of them with most of a body, and 300 that never read a large file, keep a server under 300 MB', async () => {
    const { url, child } = await spawn(['serve', '--role', 'api'])
    const most = Buffer.alloc(largest - 1024, ' ')
    const flood = Array.from({ length: 1500 }, () => open(url, head('POST /v2', { 'content-length': largest }), most))
    await Promise.all(flood.map(({ closed }) => closed))
    expect(flood[0].received).toMatch(/^HTTP\/1.1 401.*"code":-32000/s)

    const readers = Array.from({ length: 300 }, () => open(url, head('GET /docs/swagger-ui-bundle.js').repeat(4)))
    for (const { socket } of readers) socket.once('data', () => socket.pause())
    await Promise.all(readers.map((reader) => reader.hears('HTTP/1.1 200')))
    expect(await othersQuote(url)).toBe(200)
    const peakMb = residentMb(child.pid, { peak: true })
    expect(peakMb).toBeGreaterThan(0)
    expect(peakMb).toBeLessThan(300)
  }, 120_000)

  test('a connection that sends requests far ahead of its replies is closed', async () => {
    await restartWith({})
    const patient = open(world.url)
    for (let round = 1; round <= 3; round++) {
      patient.socket.write(head('GET /readyz').repeat(16))
      await until(() => patient.received.split('HTTP/1.1 200').length > 16 * round)
    }
    await open(world.url, head('GET /readyz').repeat(1000)).closed
    expect(patient.socket.closed).toBe(false)
  })

  test('an attester takes only small bodies', async () => {
    const { url } = await spawn(['attester'])
    const refusal = await open(url, head('POST /attestations', { 'content-length': 4096 })).hears('2048 bytes')
    expect(refusal).toContain('HTTP/1.1 413')
  })

  test("at the limit of connections they push out each other, and not a project's", async () => {
    await restartWith({ limits: { connections: 16 } })
    const body = JSON.stringify(rpc('wallet_getCapabilities'))
    const honest = open(world.url, head('POST /v2', keyed({ 'content-length': body.length })), body)
    await honest.hears('HTTP/1.1 200')
    const flood = Array.from({ length: 40 }, () => open(world.url))
    await until(() => flood.filter(({ socket }) => socket.closed).length === 25)
    expect(flood[0].received).toMatch(/^HTTP\/1.1 503.*server.limits.connections/s)
    expect(await othersQuote()).toBe(200)
    expect(honest.socket.closed).toBe(false)
  })
})

describe('callers with a key', () => {
  test('slow headers and slow bodies are cut off, with the error of each surface', async () => {
    await restartWith({ limits: { headersSeconds: 0.3, bodySeconds: 0.3 } })
    const slow = routesWithBodies.map((path) =>
      open(world.url, head(`POST ${path}`, keyed({ 'content-length': 9 })), '{'),
    )
    const unheaded = [open(world.url, 'POST /quotes HTTP/1.1\r\nhost: x'), open(world.url)]
    await Promise.all([...slow, ...unheaded].map(({ closed }) => closed))
    for (const { received } of slow) expect(received).toMatch(/^HTTP\/1.1 400.*within the limit of 0.3 s/s)
    expect(slow[0].received).toContain('"code":"VALIDATION_ERROR"')
    expect(slow[2].received).toContain('"code":-32600')
    for (const { received } of unheaded) expect(received).toMatch(/^HTTP\/1.1 408/)
  })

  test('a body in chunks is read whole, and held to the same size', async () => {
    await restartWith({})
    const chunked = head('POST /v2', keyed({ 'transfer-encoding': 'chunked' }))
    const chunk = (text: string) => `${text.length.toString(16)}\r\n${text}\r\n`
    const body = [...JSON.stringify(rpc('wallet_getCapabilities')), '']
    await open(world.url, chunked, ...body.map(chunk)).hears('"atomic"')
    await open(world.url, chunked, chunk(' '.repeat(largest)), chunk('1')).hears(`limit of ${largest} bytes`)
  })

  test('unfinished bodies use up only their own share of the memory, and give it back', async () => {
    await restartWith({ limits: { bufferedBytes: 4 * largest } })
    const hog = open(world.url, head('POST /quotes', keyed({ 'content-length': largest, expect: '100-continue' })))
    await hog.hears('100 Continue')
    const refused = await until(async () => {
      const answer = await askQuote(world, payer)
      return answer.status === 429 && answer.body
    })
    expect(refused).toMatchObject({ code: 'TOO_MANY_REQUESTS', context: { reason: 'buffered-bytes' } })
    expect(await post('/v2', rpc('wallet_getCapabilities'))).toMatchObject({ body: { error: { code: -32005 } } })
    for (const path of ['/register-managed', '/webhooks/endpoints']) expect((await post(path, {})).status).toBe(429)
    expect(await othersQuote()).toBe(200)
    hog.socket.destroy()
    await until(async () => (await askQuote(world, payer)).status === 200)
  })

  test('a project that holds most connections loses one for each that another opens', async () => {
    await restartWith({ limits: { connections: 16 } })
    const hogs = []
    for (let count = 0; count < 16; count++) {
      hogs.push(open(world.url, head('POST /v2', keyed({ 'content-length': 2 })), '[]'))
      await hogs[count].hears('HTTP/1.1 200')
    }
    const newcomer = open(world.url)
    await hogs[0].closed
    expect(await othersQuote()).toBe(200)
    newcomer.socket.write(head('GET /healthz'))
    await newcomer.hears('HTTP/1.1 200')
  })

  test("long polls and streams share a project's limit, and free their place when the client leaves", async () => {
    await restartWith({ limits: { watchesPerProject: 2 } })
    const node = nodeOf(world.chain(base))
    const other = { url: world.url, apiKey: otherKey }
    const [own, others] = [await bestRoute(world, payer), await bestRoute(other, payer)]
    await node.setAutomine(false)
    cleanUps.push(() => node.setAutomine(true))
    await Promise.all([submitRoute(world, own, payer), submitRoute(other, others, payer)])
    const stream = (id: string, key = world.apiKey) =>
      open(world.url, head(`GET /intents/${id}/events`, { 'x-api-key': key }))
    const streams = [stream(own.intentId), stream(own.intentId)]
    await Promise.all(streams.map((held) => held.hears('PENDING')))

    expect(await stream(own.intentId).hears('limit of 2 open long polls')).toMatch(/^HTTP\/1.1 429.*retry-after: 5/s)
    const poll = async () => (await request(world, `/intents/${own.intentId}?wait=1`)).status
    expect(await poll()).toBe(429)
    expect((await request(world, `/intents/${own.intentId}`)).status).toBe(200)
    await stream(others.intentId, otherKey).hears('PENDING')
    streams[0].socket.destroy()
    await until(async () => (await poll()) === 200)
    await stream(own.intentId).hears('PENDING')
  })
})

describe('work on the main thread', () => {
  const typedData = (types: object, message: object) => ({ domain: { name: 'x' }, primaryType: 'T0', types, message })
  const listOf = (length: number) => typedData({ T0: [{ name: 'a', type: 'uint8[]' }] }, { a: Array(length).fill(1) })
  const sign = (data: object) =>
    rpc('wallet_prepareSign', {
      from: payer.address,
      chainId: toHex(base),
      signatureRequest: { type: 'eth_signTypedData_v4', data },
    })
  const refusalOf = async (data: object) => (await post('/v2', sign(data))).body

  test('a wallet_prepareSign of 247 KiB, and smaller ones that cost as much, are refused by a named limit', async () => {
    await restartWith({})
    const nested = (count: number, members: (type: string) => object[]) =>
      Object.fromEntries(
        Array.from({ length: count }, (_, at) => [`T${at}`, members(at + 1 < count ? `T${at + 1}` : 'string')]),
      )
    const twice = nested(30, (type) => Array(2).fill({ name: '0', type }))
    const long = typedData({ T0: [{ name: 'a', type: 'string' }] }, { a: 'x'.repeat(247 * 1024) })
    const cases = [
      [listOf(126_000), '10000 JSON values'],
      [long, '65536 bytes'],
      [listOf(1000), '1000 values'],
      [typedData(twice, { 0: 'x' }), '1000 values'],
      [
        typedData(
          nested(33, () => []),
          {},
        ),
        '32 types',
      ],
      [typedData({ T0: [{ name: 'a'.repeat(9000), type: 'bool' }] }, {}), '8192 bytes of types'],
    ] as const
    for (const [data, limit] of cases)
      expect(await refusalOf(data)).toMatchObject({
        id: 7,
        error: { code: -32602, message: expect.stringContaining(`over the limit of ${limit}.`) },
      })
    expect(hashClientTypedData(listOf(990))).toBe(hashTypedData(listOf(990) as never))
    expect((await refusalOf(typedData({ T0: 5 }, {}))).error.message).toContain('not valid EIP-712')
  })

  test('deep and crowded JSON is refused on every surface', async () => {
    const deep = `{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`
    for (const path of routesWithBodies)
      for (const [body, limit] of [
        [deep, '64 levels of nesting'],
        [{ tokenRequests: Array(80_000).fill({}) }, 'tokenRequests: The body is over the limit of 10000 JSON values'],
      ]) {
        const answer = await post(path, body)
        expect([answer.status, JSON.stringify(answer.body)]).toEqual([400, expect.stringContaining(limit as string)])
      }
  })

  test('a batch and a large body count as many requests', async () => {
    const batch = (length: number) => Array(length).fill(rpc('wallet_getCapabilities'))
    await restartWith({ rateLimit: { perSecond: 0.01, burst: 10 } })
    expect((await post('/v2', batch(7))).body).toHaveLength(7)
    expect(await post('/v2', batch(4))).toMatchObject({ status: 429, body: { error: { code: -32005 } } })
    await world.restart()
    expect((await post('/v2', batch(20))).body).toHaveLength(20)
    await world.restart()
    expect((await request(world, '/quotes', { ...quoteBody(payer), padding: Array(2500).fill(0) })).status).toBe(200)
    expect((await askQuote(world, payer)).status).toBe(429)
    expect(await othersQuote()).toBe(200)
  })
})
