import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'
import { usdFromNumber } from '../../src/domain/money.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { acceptIntent, commitStep } from '../../src/store/intent-steps.ts'
import { findIntent } from '../../src/store/intents.ts'
import { openDatabase } from '../../src/store/open.ts'
import { createProject } from '../../src/store/projects.ts'
import { acceptanceOf, routeOf } from '../store/routes.ts'
import { newAccount } from '../support/chains.ts'
import { dialects, startDatabase } from '../support/databases.ts'

const caps = { perAccountUsd: usdFromNumber(100), totalUsd: usdFromNumber(250) }
const someone = () => newAccount().address
const minuteMs = 60_000

describe.each(dialects)('the caps on trades, on %s', (dialect) => {
  let database: Awaited<ReturnType<typeof startDatabase>>
  let handles: Awaited<ReturnType<typeof openDatabase>>[]
  let projectId: string
  let now = Math.ceil(Date.now() / minuteMs) * minuteMs

  beforeAll(async () => {
    database = await startDatabase(dialect)
    const open = () => openDatabase(database.url, { log: createLogger('silent'), leaseMs: 5000 })
    handles = await Promise.all(dialect === 'postgres' ? [open(), open()] : [open()])
    projectId = (await createProject(handles[0], { name: 'test' })).id
  })
  afterAll(async () => {
    await Promise.all(handles.map((handle) => handle.close()))
    await database.stop()
  })
  beforeEach(() => {
    now += 120 * minuteMs
    vi.spyOn(Date, 'now').mockImplementation(() => now)
  })
  afterEach(() => vi.restoreAllMocks())

  /** Each route has a treasury of its own, so that no other lock puts them in order. */
  async function trade(payer, usd: number, { tradeCaps = caps, turn = 0 } = {}) {
    const db = handles[turn % handles.length]
    const route = { ...routeOf(projectId, payer, 1n, someone()), tradeUsd: usdFromNumber(usd) }
    await acceptIntent(db, { ...acceptanceOf(route, 1000n), tradeCaps })
    return findIntent(db, route.id)
  }
  const step = (intent, changes) => commitStep(handles[0], intent, { progress: { ...intent.progress, ...changes } })
  const refusal = (reason: string, more = {}) => ({ code: 'rate-limited', context: { reason, ...more } })

  test('submits that race take no more than the total', async () => {
    const results = await Promise.allSettled([0, 1, 2, 3, 4, 5].map((turn) => trade(someone(), 100, { turn })))
    const refused = results.filter(({ status }) => status === 'rejected').map(({ reason }) => reason)
    expect(refused).toMatchObject(Array(4).fill(refusal('total-trade-cap')))
    await trade(someone(), 50)
  })

  test('an account gets its room back an hour after each trade, and is told when', async () => {
    const payer = someone()
    await trade(payer, 60)
    now += 30 * minuteMs
    await trade(payer, 40)
    await trade(payer, 0)
    await expect(trade(payer, 60)).rejects.toMatchObject(refusal('account-trade-cap', { retryAfterSeconds: 1860 }))
    await expect(trade(payer, 61)).rejects.toMatchObject(refusal('account-trade-cap', { retryAfterSeconds: 3660 }))
    await expect(trade(payer, 101)).rejects.toMatchObject({ code: 'insufficient-liquidity' })
    now += 1860_000
    await trade(payer, 60)
  })

  test('an intent whose claim failed gives its room back at once, and only once', async () => {
    const payer = someone()
    const failing = await step(await trade(payer, 100), { origins: [{ chainId: 1, failed: true }] })
    const filled = await trade(payer, 100)
    await step(failing, { status: 'FAILED' })
    await step(filled, { status: 'COMPLETED', fill: { txHash: '0x', blockNumber: 1, timestamp: 1 } })
    await expect(trade(payer, 1)).rejects.toMatchObject(refusal('account-trade-cap'))
  })

  test('an intent from before the caps were set frees no room', async () => {
    const payer = someone()
    const earlier = await trade(payer, 500, { tradeCaps: {} })
    await trade(payer, 100)
    await step(earlier, { status: 'EXPIRED' })
    await expect(trade(payer, 1)).rejects.toMatchObject(refusal('account-trade-cap'))
  })
})
