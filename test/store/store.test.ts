import Sqlite from 'better-sqlite3'
import pg from 'pg'
import { maxUint256, zeroHash } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { actionIdOf } from '../../src/domain/ids.ts'
import { ownerOf } from '../../src/domain/intent.ts'
import { ensureStakes } from '../../src/engine/stakes.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { pause } from '../../src/runtime/loop.ts'
import { actionsOf, dropExpiredActions, dropIfQueued, queueActions } from '../../src/store/actions.ts'
import type { Database } from '../../src/store/database.ts'
import { findStatus } from '../../src/store/intent-status.ts'
import { acceptIntent, commitStep } from '../../src/store/intent-steps.ts'
import { findIntent, intentHistory, scanUnfinished } from '../../src/store/intents.ts'
import { openDatabase } from '../../src/store/open.ts'
import { createProject } from '../../src/store/projects.ts'
import { findQuote, saveQuotes, sweepQuotes } from '../../src/store/quotes.ts'
import { sweepReservations, unreserved } from '../../src/store/reservations.ts'
import { areStakesStored, stakeTotals, storedStakes } from '../../src/store/stakes.ts'
import {
  liveTransactions,
  recordFinal,
  recordMined,
  recordReorged,
  recordSigned,
  recordSuperseded,
} from '../../src/store/transactions.ts'
import { newAccount } from '../support/chains.ts'
import { dialects, startDatabase } from '../support/databases.ts'
import { acceptanceOf, routeOf, token } from './routes.ts'

const log = createLogger('silent')
const someone = () => newAccount().address

describe.each(dialects)('the store on %s', (dialect) => {
  let database: Awaited<ReturnType<typeof startDatabase>>
  let db: Database
  /** Stands for another process. SQLite's writers wait without yielding, so there it is the same handle. */
  let peer: Database
  let projectId: string

  beforeAll(async () => {
    database = await startDatabase(dialect)
    const open = () => openDatabase(database.url, { log, leaseMs: 5000 })
    const handles = await Promise.all(dialect === 'postgres' ? [open(), open()] : [open()])
    db = handles[0]
    peer = handles.at(-1)
    projectId = (await createProject(db, { name: 'test' })).id
  })
  afterAll(async () => {
    await Promise.all([...new Set([db, peer])].map((handle) => handle.close()))
    await database.stop()
  })

  const either = (index: number) => (index % 2 ? db : peer)
  const states = async (owner: string) => (await actionsOf(db, owner)).map((action) => action.state)

  async function accepted(amount = 10n) {
    const route = routeOf(projectId, someone(), amount, someone())
    await acceptIntent(db, acceptanceOf(route, amount))
    return findIntent(db, route.id)
  }

  async function queued(chainId: number, owner: string, expiresAt?: number) {
    await db.write((tx) =>
      queueActions(tx, [{ owner, kind: 'own', name: 'a', chainId, calls: [], gas: 1n, expiresAt }]),
    )
    const actions = [{ id: actionIdOf(owner, 'a'), keepLogs: false }]
    return {
      chainId,
      sender: token,
      nonce: 0,
      actions,
      attempts: [],
      signedAtBlock: 1,
      inclusion: undefined,
      version: 1,
    }
  }

  test.each(['payer', 'treasury'])('concurrent accepts never reserve more than the %s has', async (shared) => {
    const holder = someone()
    const routes = Array.from({ length: 30 }, () =>
      shared === 'payer' ? routeOf(projectId, holder, 10n, someone()) : routeOf(projectId, someone(), 10n, holder),
    )
    const results = await Promise.all(
      routes.map((route, index) => acceptIntent(either(index), acceptanceOf(route, 75n))),
    )
    expect(results.filter((result) => result === 'accepted')).toHaveLength(7)
    const refused = routes[results.findIndex((result) => result !== 'accepted')]
    expect([await findIntent(db, refused.id), await states(ownerOf(refused.id))]).toEqual([undefined, []])
    const chainId = shared === 'payer' ? 1 : 2
    expect(await unreserved(db, { chainId, holder, token, amount: 75n, blockNumber: 10 })).toBe(5n)
  })

  test('one intent accepted many times at once is stored once, with exact amounts', async () => {
    const acceptance = acceptanceOf(routeOf(projectId, someone(), maxUint256 - 1n, someone()), maxUint256)
    const results = await Promise.all([0, 1, 2, 3].map((index) => acceptIntent(either(index), acceptance)))
    expect(results.toSorted()).toEqual(['accepted', 'duplicate', 'duplicate', 'duplicate'])
    expect((await findIntent(db, acceptance.route.id)).route).toEqual(acceptance.route)
    expect(await unreserved(db, acceptance.balances[0])).toBe(1n)
  })

  test('a step that throws leaves nothing, signals nothing, and spares its neighbours', async () => {
    const heard = []
    const stopListening = db.listen('intent', (id) => heard.push(id))
    const [bad, good] = [0, 1].map(() => acceptanceOf(routeOf(projectId, someone(), 10n, someone()), 10n))
    const alongside = () => Promise.reject(new Error('No'))
    const results = await Promise.allSettled([acceptIntent(peer, { ...bad, alongside }), acceptIntent(peer, good)])
    expect(results.map(({ status }) => status)).toEqual(['rejected', 'fulfilled'])
    expect([await findIntent(db, bad.route.id), await unreserved(db, bad.balances[0])]).toEqual([undefined, 10n])
    await expect.poll(() => heard).toContain(good.route.id)
    expect(heard).not.toContain(bad.route.id)
    stopListening()
  })

  test('a write never resolves without being on disk, even if it hid a failed query', async () => {
    const written = await db
      .write(async (tx) => {
        await queueActions(tx, [{ owner: 'hidden', kind: 'own', name: 'a', chainId: 9, calls: [], gas: 1n }])
        await tx.sql
          .insert(tx.tables.projects)
          .values({ id: projectId, name: 'twin', createdAt: 0 })
          .catch(() => undefined)
      })
      .then(
        () => ['queued'],
        () => [],
      )
    expect(await states('hidden')).toEqual(written)
  })

  test('of two steps from one version, one commits', async () => {
    const intent = await accepted()
    const step = (name: string) => ({
      progress: intent.progress,
      queue: [{ owner: ownerOf(intent.id), kind: 'own', name, chainId: 2, calls: [], gas: 1n }],
    })
    const results = await Promise.all([commitStep(db, intent, step('fill')), commitStep(peer, intent, step('refund'))])
    expect(results.filter(Boolean)).toHaveLength(1)
    expect(await states(ownerOf(intent.id))).toHaveLength(2)
    expect(await intentHistory(db, intent.id)).toHaveLength(2)
  })

  test('spent funds count against older balances only, again after a reorg, and are swept when closed', async () => {
    const intent = await accepted()
    const free = (blockNumber: number) =>
      unreserved(db, { chainId: 2, holder: intent.route.terms.solver, token, amount: 10n, blockNumber })
    const fill = { txHash: zeroHash, blockNumber: 20, timestamp: 0 }
    const filled = await commitStep(db, intent, { progress: { ...intent.progress, status: 'FILLED', fill } })
    expect([await free(19), await free(20)]).toEqual([0n, 10n])
    const undone = await commitStep(db, filled, { progress: intent.progress })
    await sweepReservations(db, Date.now() + 3_600_000)
    expect(await free(20)).toBe(0n)

    await commitStep(db, undone, { progress: { ...intent.progress, status: 'COMPLETED', fill } })
    expect((await scanUnfinished(db)).has(intent.id)).toBe(false)
    await sweepReservations(db, Date.now())
    expect(await free(19)).toBe(0n)
    await sweepReservations(db, Date.now() + 3_600_000)
    expect(await free(19)).toBe(10n)
  })

  test('statuses that are read together each go to their own caller, and only in their own project', async () => {
    const intents = []
    for (let count = 0; count < 20; count++) intents.push(await accepted())
    const asked = [...intents.map(({ id }) => [projectId, id]), ['other', intents[0].id], [projectId, '1']]
    const rows = await Promise.all(asked.map(([project, id]) => findStatus(db, project, id)))
    expect(rows.map((row) => row?.account)).toEqual([
      ...intents.map(({ route }) => route.account.address),
      undefined,
      undefined,
    ])
  })

  test('only expired quotes are swept', async () => {
    const [early, late] = [1000, 3000].map((expiresAt) => ({ ...routeOf(projectId, someone(), 1n), expiresAt }))
    await saveQuotes(db, [early, late])
    await sweepQuotes(db, 2000)
    expect([await findQuote(db, projectId, early.id, 0), await findQuote(db, projectId, late.id, 0)]).toEqual([
      undefined,
      late,
    ])
  })

  test('a nonce and an action each go to one transaction', async () => {
    const [first, second] = [await queued(3, 'first'), await queued(3, 'second')]
    const winners = async (...rivals) =>
      (await Promise.allSettled(rivals.map((rival, index) => recordSigned(either(index), rival)))).filter(
        ({ status }) => status === 'fulfilled',
      )
    expect(await winners(first, second)).toHaveLength(1)
    const loser = (await states('first'))[0] === 'queued' ? first : second
    expect(await winners({ ...loser, nonce: 1 }, { ...loser, nonce: 2 })).toHaveLength(1)
    expect(await liveTransactions(db, 3)).toHaveLength(2)
  })

  test('a worker with a stale view changes no transaction', async () => {
    const signed = await queued(4, 'stale')
    await recordSigned(db, signed)
    const mined = await recordMined(db, signed, { txHash: zeroHash, blockNumber: 2, blockHash: zeroHash }, new Map())
    await expect(recordSuperseded(peer, signed)).rejects.toThrow('Another worker')
    await recordReorged(db, mined)
    await expect(recordFinal(peer, mined)).rejects.toThrow('Another worker')
    expect(await states('stale')).toEqual(['sent'])
  })

  test('an action that was ever signed does not expire', async () => {
    const [signed] = [await queued(5, 'signed', 100), await queued(5, 'unsigned', 100), await queued(5, 'timely', 300)]
    await recordSigned(db, signed)
    await db.write((tx) => dropIfQueued(tx, 'signed', 'a'))
    await recordSuperseded(db, signed)
    await dropExpiredActions(db, 5, 200)
    expect((await Promise.all(['signed', 'unsigned', 'timely'].map(states))).flat()).toEqual([
      'queued',
      'dropped',
      'queued',
    ])
  })

  test.runIf(dialect === 'postgres')('a job runs on one worker, and moves when that one stops', async () => {
    const running = new Set<number>()
    let most = 0
    const workers = [db, peer].map((handle, index) => {
      const stopper = new AbortController()
      async function run(stop: AbortSignal) {
        most = Math.max(most, running.add(index).size)
        await pause(600_000, stop)
        running.delete(index)
      }
      return { stopper, done: handle.becomeWorker()([{ name: 'job', run }], stopper.signal) }
    })
    await expect.poll(() => running.size).toBe(1)
    const [leader] = running
    await execute("notify belay, 'not ours'")
    workers[leader].stopper.abort()
    await expect.poll(() => [...running]).toEqual([1 - leader])
    workers[1 - leader].stopper.abort()
    await Promise.all(workers.map((worker) => worker.done))
    expect(most).toBe(1)
  })

  test('of many fills that race for room, only those that fit are committed', async () => {
    const intents = await Promise.all(Array.from({ length: 12 }, () => accepted()))
    const unclaimed = { claimId: null, claimRevision: null, blockNumber: null, lostUntil: null }
    const stakes = [{ chainId: 1, projectId, account: someone(), micros: 30, ...unclaimed }]
    const admission = { stakes, fits: (totals) => (totals[0]?.micros ?? 0) + 30 <= 100 }
    const commits = intents.map((intent, index) =>
      commitStep(either(index), intent, { progress: intent.progress, admission }, stakes),
    )
    expect((await Promise.all(commits)).filter(Boolean)).toHaveLength(3)
    expect(await stakeTotals(db)).toMatchObject([{ micros: 90, blockNumber: null, projectId }])
  })

  test("an intent whose stake cannot be stored does not hold up the others' backfill", async () => {
    const [bad, good] = [await accepted(), await accepted()]
    const unclaimed = { claimId: null, claimRevision: null, blockNumber: null, lostUntil: null }
    const stake = { chainId: 1, projectId, account: someone(), micros: 30, ...unclaimed }
    const byIntent = { [bad.id]: [{ ...stake, projectId: null }], [good.id]: [stake] }
    const settlers = { [good.route.layer]: { stakes: ({ intent }) => byIntent[intent.id] ?? [] } }
    await ensureStakes(db, settlers as never, false)
    expect([await storedStakes(db, bad.id), await storedStakes(db, good.id)]).toEqual([[], [stake]])
    expect(await areStakesStored(db)).toBe(true)
  })

  async function execute(statement: string) {
    if (dialect === 'sqlite') return void new Sqlite(database.url).exec(statement).close()
    const client = new pg.Client(database.url)
    await client.connect()
    await client.query(statement).finally(() => client.end())
  }

  test('a database from a newer release is refused', async () => {
    const table = `${dialect === 'postgres' ? 'drizzle.' : ''}__drizzle_migrations`
    await execute(`insert into ${table} (hash, created_at) values ('future', 99999999999999)`)
    await expect(openDatabase(database.url, { log })).rejects.toThrow('newer release')
  })
})
