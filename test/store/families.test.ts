import { sql } from 'drizzle-orm'
import { zeroAddress } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { ownerOf } from '../../src/domain/intent.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { actionsOf, listQueue } from '../../src/store/actions.ts'
import { storeClosures, storedClosures } from '../../src/store/closures.ts'
import type { Database } from '../../src/store/database.ts'
import { listIntents } from '../../src/store/intent-pages.ts'
import { findStatus } from '../../src/store/intent-status.ts'
import { acceptIntent, commitStep } from '../../src/store/intent-steps.ts'
import { findIntent } from '../../src/store/intents.ts'
import { openDatabase } from '../../src/store/open.ts'
import { createProject } from '../../src/store/projects.ts'
import { findQuote, saveQuotes } from '../../src/store/quotes.ts'
import { listOpenReservations, unreserved } from '../../src/store/reservations.ts'
import { stakeTotals, storedStakes } from '../../src/store/stakes.ts'
import { createEndpoint } from '../../src/store/webhooks/endpoints.ts'
import { listEvents } from '../../src/store/webhooks/event-log.ts'
import { dialects, startDatabase } from '../support/databases.ts'
import { acceptanceOf, routeOf } from './routes.ts'

// Of the right form. The store checks no checksum.
const [payer, recipient, solver] = ['p', 'r', 's'].map((letter) => `erd1${letter.repeat(58)}`)
const [usdc, egld] = ['USDC-c76f1f', 'EGLD-000000']
const [claimHash, fillHash] = ['ab', 'cd'].map((byte) => byte.repeat(32))

describe.each(dialects)('an intent between MultiversX chains on %s', (dialect) => {
  let database: Awaited<ReturnType<typeof startDatabase>>
  let db: Database
  let route: ReturnType<typeof routeOf>
  const [input, output] = [
    { chainId: 'mvx:1', token: usdc, amount: 7n },
    { chainId: 'mvx:D', token: egld, amount: 5n },
  ]
  const stake = {
    chainId: 'mvx:1',
    account: payer,
    micros: 7,
    claimId: null,
    claimRevision: null,
    blockNumber: null,
    lostUntil: null,
  }

  beforeAll(async () => {
    database = await startDatabase(dialect)
    db = await openDatabase(database.url, { log: createLogger('silent'), leaseMs: 5000 })
    const { id: projectId } = await createProject(db, { name: 'test' })
    const filter = { types: ['intent-status'], chains: ['mvx:D'], tokens: [usdc], accounts: [payer] }
    await createEndpoint(db, { projectId, url: 'http://127.0.0.1:1', filter, keys: {} }, 1)
    const evm = routeOf(projectId, zeroAddress, 1n)
    route = {
      ...evm,
      account: { address: payer },
      origins: [{ chainId: 'mvx:1', inputs: [{ token: usdc, amount: 7n }], valueUsd: 0n }],
      destination: { chainId: 'mvx:D', recipient, solver },
      inventory: [output],
      cost: { ...evm.cost, inputs: [input], outputs: [output] },
    }
    await saveQuotes(db, [route])
    const actions = [{ owner: ownerOf(route.id), kind: 'claim', name: 'claim', chainId: 'mvx:1', calls: [], gas: 1n }]
    expect(await acceptIntent(db, { ...acceptanceOf(route, 10n), actions })).toBe('accepted')
    const origins = [{ chainId: 'mvx:1', claim: { txHash: claimHash, blockNumber: 20, timestamp: 1 } }]
    const progress = { status: 'FILLED', origins, fill: { txHash: fillHash, blockNumber: 30, timestamp: 2 } }
    await commitStep(db, await findIntent(db, route.id), { progress }, [{ ...stake, projectId }])
  })
  afterAll(async () => {
    await db.close()
    await database.stop()
  })

  test('its route and its progress read back, and it is found by chain and by recipient', async () => {
    expect(await findQuote(db, route.projectId, route.id, 0)).toEqual(route)
    expect((await findIntent(db, route.id)).route).toEqual(route)
    expect(await findStatus(db, route.projectId, route.id)).toMatchObject({
      account: payer,
      destinationChainId: 'mvx:D',
      progress: { origins: [{ chainId: 'mvx:1', claim: { txHash: claimHash } }], fill: { txHash: fillHash } },
    })
    const found = async (filter) => (await listIntents(db, filter, { limit: 5 })).intents.map(({ id }) => id)
    expect(await found({ destinationChainId: 'mvx:D', party: recipient })).toEqual([route.id])
    expect(await found({ destinationChainId: 'mvx:1' })).toEqual([])
  })

  test('its chain is stored as the reserved number', async () => {
    const { intents } = db.tables
    const rows = await db.sql.select({ stored: sql`cast(${intents.destinationChainId} as text)` }).from(intents)
    expect(rows).toEqual([{ stored: '9000000000000002' }])
  })

  test('its reservations hold each balance until the block that spent it', async () => {
    const rows = await listOpenReservations(db)
    expect(rows.toSorted((a, b) => a.spentAtBlock - b.spentAtBlock)).toMatchObject([
      { ...input, holder: payer, spentAtBlock: 20 },
      { ...output, holder: solver, spentAtBlock: 30 },
    ])
    const stock = { ...output, holder: solver, amount: 10n, blockNumber: 29 }
    expect(await unreserved(db, stock)).toBe(5n)
    for (const other of [{ blockNumber: 30 }, { chainId: 'mvx:1' }, { chainId: 1 }, { token: egld.toLowerCase() }])
      expect(await unreserved(db, { ...stock, ...other })).toBe(10n)
  })

  test('its action, its stake and a closure keep their chain', async () => {
    expect(await actionsOf(db, ownerOf(route.id))).toMatchObject([{ name: 'claim', chainId: 'mvx:1' }])
    expect([(await listQueue(db, 'mvx:1')).length, (await listQueue(db, 1)).length]).toEqual([1, 0])
    expect(await storedStakes(db, route.id)).toMatchObject([stake])
    expect(await stakeTotals(db)).toMatchObject([{ chainId: 'mvx:1', account: payer, micros: 7 }])
    const closure = { chainId: 'mvx:1', token: usdc, stops: 'all', cause: 'frozen', reason: 'r', remedy: 'r' }
    await storeClosures(db, new Map([[0, [closure]]]))
    expect(await storedClosures(db)).toEqual([closure])
  })

  test('its events pass a filter on its chain, token and payer, and keep their spelling', async () => {
    const { events } = await listEvents(db, { projectId: route.projectId, limit: 5 })
    expect(events.map(({ json }) => JSON.parse(json))).toMatchObject([
      {
        status: 'FILLED',
        account: payer,
        recipient,
        sources: [{ chain: 'mvx:1', transactionHash: claimHash }],
        destination: { chain: 'mvx:D', transactionHash: fillHash },
      },
      { status: 'PENDING' },
    ])
  })
})
