import { eq } from 'drizzle-orm'
import { formatUnits } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import type { Intent } from '../../src/domain/intent.ts'
import { usdToNumber } from '../../src/domain/money.ts'
import { updateRollups } from '../../src/store/console/rollups.ts'
import { mostScanned } from '../../src/store/console/search.ts'
import { readSeries } from '../../src/store/console/series.ts'
import { minuteMs, startOf } from '../../src/store/console/totals.ts'
import * as deposits from '../deposits/fixtures.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import type { World } from '../support/world.ts'
import { startReceiver } from '../webhooks/receiver.ts'
import { admin, adminToken, runIntent, startGuardedWorld } from './fixtures.ts'

describe.each(dialects)('the admin routes on %s', (dialect) => {
  let world: World
  let done: Intent
  let failed: Intent

  beforeAll(async () => {
    world = await startGuardedWorld({ dialect })
    done = await runIntent(world, 'COMPLETED')
    failed = await runIntent(world, 'FAILED')
  })
  afterAll(() => world?.stop())

  const get = async (path: string) => (await admin(world, path)).body
  const found = async (query: string) => (await get(`intents?${query}`)).items.map(({ id }) => id)

  /** Finished copies of the completed intent, which the engine leaves alone. */
  let copied = 0
  async function storeCopies(changes: object[]) {
    const { db } = world.core
    const { intents, intentOrders } = db.tables
    const [{ seq: _, ...original }] = await db.sql.select().from(intents).where(eq(intents.id, done.id))
    const rows = changes.map((change) => ({ ...original, id: String(++copied), ...change }))
    const { route, funding } = done
    // Only the ends of a long run are ever shown.
    const shown = rows.filter((_row, index) => index < 120 || index >= rows.length - 120)
    await db.write(async (tx) => {
      for (let first = 0; first < rows.length; first += 500)
        await tx.sql.insert(intents).values(rows.slice(first, first + 500))
      await tx.sql.insert(intentOrders).values(shown.map(({ id }) => ({ id, route, funding })))
    })
    return rows.map(({ id }) => id)
  }

  test('need the token, which an API key is not, and the swap form is not served', async () => {
    const reads = ['overview', 'intents', `intents/${done.id}`, 'inventory', 'plots', 'deposits', 'deliveries']
    for (const path of [...reads, 'deliveries/resend'])
      for (const headers of [{}, { authorization: `Bearer ${world.apiKey}` }]) {
        const method = reads.includes(path) ? 'GET' : 'POST'
        const response = await fetch(`${world.url}/console/api/${path}?token=${adminToken}`, { method, headers })
        expect([path, response.status]).toEqual([path, 401])
      }
    for (const path of ['dev.js', 'api/playground']) {
      const response = await fetch(`${world.url}/console/${path}`, {
        headers: { authorization: `Bearer ${adminToken}` },
      })
      expect(response.status).toBe(404)
    }
  })

  test('find an intent by its id, its parties and its transactions, however they are spelt', async () => {
    expect(await found('')).toEqual([failed.id, done.id])
    const { route, progress } = done
    const hexes = [
      route.account.address,
      route.target.recipient,
      progress.fill.txHash,
      progress.origins[0].claim.txHash,
    ]
    const spellings = hexes.flatMap((hex) => [hex, hex.toUpperCase(), hex.slice(2), ` ${hex}\t`])
    for (const q of [done.id, `0${done.id} `, ...spellings])
      expect(await found(`q=${encodeURIComponent(q)}`), q).toEqual([done.id])
    expect(await found(`q=${failed.progress.origins[0].refund.txHash}`)).toEqual([failed.id])
    expect(await found('status=failed&q=&before=')).toEqual([failed.id])
    for (const q of [done.id, ...hexes]) expect(await found(`q=${q}&status=FAILED`)).toEqual([])
    for (const q of ['7', newAccount().address, `0x${'ab'.repeat(32)}`]) expect(await found(`q=${q}`)).toEqual([])
  })

  test.each([
    ['intents?q=0x1234', 400, 'Search by a whole id'],
    ['intents?q=%27%20or%201=1%00', 400, 'Search by a whole id'],
    ['intents?status=done', 400, 'status: must be one of PENDING'],
    ['intents?before=-1', 400, 'before:'],
    ['intents/%00', 404, 'no intent'],
    ['intents/12345678', 404, 'no intent'],
    ['plots?range=year', 400, 'range: must be one of hour'],
    ['deposits?status=lost', 400, 'status:'],
    ['deliveries?before=1e99', 400, 'before:'],
  ])('refuse %s', async (path, status, message) => {
    expect(await admin(world, path)).toEqual({ status, body: { error: expect.stringContaining(message) } })
  })

  test("show an intent's timeline, fees and transactions as the chains have them", async () => {
    const detail = await get(`intents/${done.id}`)
    const paid = usdc(100) - (await balanceOf(world.chain(base), 'USDC', detail.account))
    expect(detail).toMatchObject({
      project: 'dev',
      inputs: [{ chainId: base, symbol: 'USDC', amount: formatUnits(paid, 6) }],
      outputs: [{ chainId: arbitrum, symbol: 'ETH', amount: '0.01' }],
      fees: expect.arrayContaining([{ kind: 'gas', usd: usdToNumber(done.route.cost.fees.gas.usd), sponsored: false }]),
    })
    expect(detail.timeline.map(({ event }) => event)).toEqual(
      expect.arrayContaining(['PENDING', 'funds taken', 'delivered', 'solver paid', 'COMPLETED']),
    )
    expect(detail.transactions).toHaveLength(3)
    for (const { chainId, txHash, blockNumber, gasUsed } of detail.transactions)
      expect(await nodeOf(world.chain(chainId)).getTransactionReceipt({ hash: txHash })).toMatchObject({
        blockNumber: BigInt(blockNumber),
        gasUsed: BigInt(gasUsed),
      })

    expect(await get(`intents/${failed.id}`)).toMatchObject({
      failureReason: expect.stringContaining('The fill failed'),
      timeline: expect.arrayContaining([expect.objectContaining({ event: 'refunded', chainId: base })]),
      transactions: expect.arrayContaining([
        expect.objectContaining({ name: 'fill', revertReason: expect.any(String) }),
      ]),
    })
  })

  test("show the treasury's balances against their targets", async () => {
    const { chains } = await get('inventory')
    expect(chains).toHaveLength(2)
    for (const { chainId, holdings } of chains) {
      const balance = formatUnits(await balanceOf(world.chain(chainId), 'USDC', world.treasury), 6)
      const level = chainId === base ? 'on target' : 'low'
      expect(holdings.find(({ symbol }) => symbol === 'USDC')).toMatchObject({
        balance,
        free: balance,
        goal: { level },
      })
      expect(holdings.find(({ symbol }) => symbol === 'ETH')).not.toHaveProperty('goal')
    }
  })

  test('plot the newest intents at once, in every range', async () => {
    for (const range of ['hour', 'day', 'week', 'month'])
      expect((await get(`plots?range=${range}`)).total).toMatchObject({
        completed: 1,
        failed: 1,
        unfinished: 0,
        volumeUsd: expect.closeTo(usdToNumber(done.route.origins[0].valueUsd), 5),
        marginUsd: expect.closeTo(usdToNumber(done.route.cost.marginUsd), 5),
        meanFillMs: done.filledAt - done.createdAt,
      })
  })

  test('list deposits and webhook deliveries, and resend one', async ({ onTestFinished }) => {
    const receiver = await startReceiver()
    onTestFinished(receiver.stop)
    await deposits.setUp(world, { webhookUrl: receiver.url, webhookSecret: 'hidden-secret' })
    const { address, recipient } = await deposits.register(world)
    const txHash = await deposits.transfer(world.chain(base), 'USDC', address, usdc(12.5))
    const [{ id }] = await deposits.reach(world, address, 'completed')
    const received = { chainId: base, symbol: 'USDC', amount: '12.5' }
    for (const query of ['', 'status=completed', ...[id, address, recipient, txHash].map((q) => `q=${q}`)])
      expect((await get(`deposits?${query}`)).items).toMatchObject([{ id, status: 'completed', txHash, received }])
    expect((await get(`deposits?q=${id}&status=failed`)).items).toEqual([])

    await expect.poll(async () => (await get('deliveries?status=delivered')).items).toHaveLength(3)
    const { items } = await get('deliveries')
    expect(JSON.stringify(items)).not.toMatch(/hidden-secret|127\.0\.0\.1/)
    const { eventId, endpointId } = items[0]
    expect((await admin(world, 'deliveries/resend', { eventId, endpointId })).status).toBe(202)
    await expect.poll(() => receiver.requests.length).toBe(4)
    expect(receiver.requests[3].event).toEqual(receiver.requests[2].event)
    expect((await admin(world, 'deliveries/resend', { eventId: 10 ** 9, endpointId })).status).toBe(404)
    expect((await admin(world, 'deliveries/resend', { endpointId })).body.error).toContain('eventId')
    await deposits.setUp(world, { webhookUrl: null })
  })

  test('page through an address in both of its roles without a gap or a repeat', async () => {
    const { address } = newAccount()
    const roles = [{ account: address }, { recipient: address }, { account: address, recipient: address }]
    const ids = await storeCopies(Array.from({ length: 100 }, (_, index) => roles[index % 3]))
    const { next } = await get(`intents?q=${address}`)
    expect([...(await found(`q=${address}`)), ...(await found(`q=${address}&before=${next}`))]).toEqual(
      ids.toReversed(),
    )
    expect(await get(`intents?q=${address}&before=${next}`)).not.toHaveProperty('next')
  })

  test('search a busy address by status in bounded steps', async () => {
    const { address: account } = newAccount()
    const [oldest, lastScanned] = await storeCopies([
      ...Array(2).fill({ account, status: 'EXPIRED' }),
      ...Array(mostScanned - 1).fill({ account }),
    ])
    const first = await get(`intents?q=${account}&status=EXPIRED`)
    expect(first.items).toMatchObject([{ id: lastScanned }])
    expect(await get(`intents?q=${account}&status=EXPIRED&before=${first.next}`)).toEqual({
      items: [expect.objectContaining({ id: oldest })],
    })
  })

  test('roll older intents up once, and follow those that finish later', async () => {
    // Without a worker, only this test rolls up, and the unfinished copy stays as it is.
    await world.restart({ role: 'api' })
    const { db } = world.core
    const hourMs = 60 * minuteMs
    const at = startOf(Date.now(), hourMs) + 2 * hourMs
    const now = at + hourMs
    const sized = { valueMicros: 3e12, marginMicros: 7 }
    const [, , open] = await storeCopies([
      { ...sized, createdAt: at, filledAt: at + 100 },
      { ...sized, createdAt: at + hourMs / 2, filledAt: at + hourMs / 2 + 700 },
      { ...sized, createdAt: at + minuteMs - 1, filledAt: null, status: 'PENDING' },
      { ...sized, createdAt: at - 1, filledAt: null, status: 'EXPIRED' },
      { ...sized, createdAt: now - 2 * minuteMs, filledAt: now - 2 * minuteMs + 100 },
    ])
    const series = () => readSeries(db, { now, stepMs: hourMs, count: 3 })
    expect((await series()).catchingUp).toBe(true)

    await Promise.all([updateRollups(db, now), updateRollups(db, now)])
    const totals = { completed: 3, unfinished: 1, volumeMicros: 9e12, marginMicros: 21, fills: 3, totalFillMs: 900 }
    expect(await series()).toMatchObject({
      catchingUp: false,
      steps: [{ failed: 1, volumeMicros: 0 }, { ...totals, startsAt: at, slowestFillMs: 700 }, { completed: 0 }],
    })

    const { intents } = db.tables
    await db.write(async (tx) => {
      await tx.sql.update(intents).set({ status: 'COMPLETED' }).where(eq(intents.id, open))
    })
    await updateRollups(db, now)
    expect((await series()).steps[1]).toMatchObject({ completed: 4, unfinished: 0, volumeMicros: 12e12 })
  })
})
