import { eq, sql } from 'drizzle-orm'
import { encodeFunctionData, multicall3Abi } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { mint } from '../../src/devnet/controls.ts'
import { multicall3Address } from '../../src/domain/address.ts'
import { BelayError } from '../../src/domain/errors.ts'
import { laneClosed } from '../../src/domain/lane.ts'
import { eachDeposit, findDeposit } from '../../src/store/deposits/search.ts'
import { applyStep } from '../../src/store/deposits/steps.ts'
import { setPaused } from '../../src/store/pause.ts'
import { pickyRecipient } from '../faults/picky-recipient.ts'
import { arbitrum, balanceOf, base, send, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Receiver, startReceiver } from '../webhooks/receiver.ts'
import { depositor, depositsOf, newProject, ok, reach, register, setUp, transfer, transferCall } from './fixtures.ts'

describe.each(dialects)('on %s', (dialect) => {
  let world: World
  let receiver: Receiver
  const origin = () => world.chain(base)
  const target = () => world.chain(arbitrum)
  const setAside = () => world.logLines.map((line) => JSON.parse(line)).filter(({ alert }) => alert === 'row-set-aside')

  beforeAll(async () => {
    const configure = (config) => Object.assign(config.deposits, { retryDelayMs: 50 })
    ;[world, receiver] = await Promise.all([
      startWorld({ chainIds: [base, arbitrum], dialect, configure }),
      startReceiver(),
    ])
    await setUp(world, { webhookUrl: receiver.url })
  })
  afterEach(() => vi.restoreAllMocks())
  afterAll(() => Promise.all([world?.stop(), receiver?.stop()]))

  /** Sends USDC many times in one transaction. */
  async function payMany(payments: [to: string, amount: bigint][]) {
    await mint(
      origin(),
      'USDC',
      multicall3Address,
      payments.reduce((total, [, amount]) => total + amount, 0n),
    )
    const calls = payments.map(([to, amount]) => transferCall(origin(), 'USDC', to, amount))
    const args = [calls.map(({ to, data }) => ({ target: to, allowFailure: false, callData: data }))]
    const data = encodeFunctionData({ abi: multicall3Abi, functionName: 'aggregate3', args })
    await send(origin(), depositor, { to: multicall3Address, data, gas: 15_000_000n })
  }

  async function expectDelivered({ address, recipient }, service = world) {
    const deliveries = async () => (await ok(service, `/deposits?account=${address}&status=completed`)).deposits[0]
    const deposit = await until(deliveries, 'the delivery')
    expect(await balanceOf(target(), 'USDC', recipient)).toBe(BigInt(deposit.destinationAmount))
    return deposit
  }

  test('1,000 dust transfers cost no call and no commit each, and hold up no real deposit', async () => {
    const other = await newProject(world)
    const [dusted, clean] = [await register(world), await register(other)]
    await world.restart({ role: 'api' })
    for (let half = 0; half < 2; half++) await payMany(Array(500).fill([dusted.address, 1n]))
    for (const { address } of [dusted, clean]) await transfer(origin(), 'USDC', address, usdc(10))
    await world.restart()
    const commits = vi.spyOn(world.core.db, 'write')
    const calls = vi.spyOn(world.core.chains.get(base).rpc, 'send')

    await expectDelivered(clean, other)
    const real = await expectDelivered(dusted)
    expect(commits.mock.calls.length).toBeLessThan(250)
    expect(calls.mock.calls.filter(([method]) => method === 'eth_call').length).toBeLessThan(250)
    const dust = []
    for await (const deposit of eachDeposit(world.core.db, { account: dusted.address, statuses: ['rejected'] }))
      dust.push(deposit)
    expect(dust.map(({ version, detail }) => [version, detail.problem.code])).toEqual(
      Array(1000).fill([1, 'BALANCE-4']),
    )
    expect(await balanceOf(origin(), 'USDC', dusted.address)).toBe(1000n)

    const logged = await world.core.db.sql.select().from(world.core.db.tables.webhookEvents)
    expect(logged.filter(({ type }) => type === 'deposit-rejected')).toHaveLength(1000)
    const isReal = ({ type, data }) => type === 'deposit-received' && data.transactionHash === real.txHash
    await until(() => receiver.events().some(isReal), "the real deposit's event")
    expect(receiver.events().findIndex(isReal)).toBeLessThan(1000)
    expect(await auditDeposits(world.core)).toEqual([])
    await setUp(world, { webhookUrl: null })
  })

  test('an account or a deposit that cannot be read stops nothing else, and goes on once it is mended', async () => {
    const [badAccount, badDeposit, healthy] = [await register(world), await register(world), await register(world)]
    const { db } = world.core
    const { depositAccounts, deposits } = db.tables
    async function spoil(table, column, where, alongside = {}) {
      const [row] = await db.sql.select().from(table).where(where)
      const put = (value) =>
        db.write(
          async (tx) =>
            void (await tx.sql
              .update(table)
              .set({ ...alongside, [column]: value })
              .where(where)),
        )
      await put(sql`'{'`)
      return () => put(row[column])
    }
    await setPaused(db, true)
    await transfer(origin(), 'USDC', badDeposit.address, usdc(10))
    const [{ id }] = await reach(world, badDeposit.address, 'pending')
    const mends = [
      // A new version keeps a step that has read the deposit from writing its detail back.
      await spoil(deposits, 'detail', eq(deposits.id, id), { version: 1000 }),
      await spoil(depositAccounts, 'target', eq(depositAccounts.address, badAccount.address)),
    ]
    await setPaused(db, false)
    await payMany([badAccount, healthy].map(({ address }) => [address, usdc(10)]))

    await expectDelivered(healthy)
    await until(
      () => ['deposit', 'deposit-account'].every((kind) => setAside().some((it) => it.kind === kind)),
      'alerts',
    )
    for (const mend of mends) await mend()
    await world.restart()
    for (const account of [badAccount, badDeposit]) await expectDelivered(account)
    expect(await depositsOf(world, badAccount.address)).toMatchObject([{ sender: multicall3Address }])
  })

  test("a project's backlog does not go ahead of another's deposit", async () => {
    const [busy, other] = [await newProject(world), await newProject(world)]
    await setUp(busy, { minDepositUsd: 100 })
    const crowd = await Promise.all(Array.from({ length: 40 }, () => register(busy)))
    const single = await register(other)
    await world.restart({ role: 'api' })
    await payMany([...Array(10).fill(crowd).flat(), single].map(({ address }) => [address, usdc(10)]))
    await world.restart()
    const plan = world.core.router.plan.bind(world.core.router)
    const since = world.logLines.length
    let rejectedBefore: number | undefined
    vi.spyOn(world.core.router, 'plan').mockImplementation((request) => {
      rejectedBefore ??= world.logLines.slice(since).filter((line) => line.includes('"status":"rejected"')).length
      return plan(request)
    })
    await expectDelivered(single, other)
    expect(rejectedBefore).toBeLessThan(200)
  })

  // The rest does not depend on the database.
  if (dialect !== 'sqlite') return

  const closure = { chainId: base, stops: 'all', cause: 'test', reason: 'it is a test', remedy: '' } as const
  test.each([
    ['lane-closed', laneClosed(closure), 5],
    ['rate-limited', new BelayError('rate-limited', 'Over a cap.', { context: { retryAfterSeconds: 90 } }), 90],
    ['no-price', new BelayError('no-price', 'A grace period.', { context: { retryAfterSeconds: 600 } }), 600],
  ])('a deposit waits out %s for as long as it is told, and uses up no retry', async (_code, refusal, seconds) => {
    const account = await register(world)
    const plan = vi.spyOn(world.core.router, 'plan').mockRejectedValue(refusal)
    const sentAt = Date.now()
    await transfer(origin(), 'USDC', account.address, usdc(10))
    const [{ id }] = await reach(world, account.address, 'pending')
    const waiting = await until(() => findDeposit(world.core.db, id).then((it) => it.detail.waitingSince && it))
    expect(waiting).toMatchObject({ status: 'pending', detail: { failures: 0 } })
    expect(waiting.dueAt).toBeGreaterThanOrEqual(sentAt + seconds * 1000)

    const dueNow = async (detail = {}) => {
      const deposit = await findDeposit(world.core.db, id)
      await world.core.db.write((tx) => applyStep(tx, deposit, { dueAt: Date.now(), detail }))
    }
    if (refusal.code !== 'no-price') {
      await dueNow({ waitingSince: Date.now() - 25 * 3_600_000 })
      expect(await reach(world, account.address, 'failed')).toMatchObject([{ errorCode: 'BRIDGE-2', retryable: true }])
      expect((await findDeposit(world.core.db, id)).dueAt).not.toBeNull()
    }
    plan.mockRestore()
    await dueNow()
    await expectDelivered(account)
  })

  test('a recipient whose fills revert gets three tries, and then one for each retry', async () => {
    const { address, recipient } = await register(world, { token: 'ETH', recipient: await pickyRecipient(target()) })
    await transfer(origin(), 'USDC', address, usdc(10))
    const [{ id }] = await until(() => depositsOf(world, address).then((all) => all.length > 0 && all))
    const givenUp = () =>
      until(() => findDeposit(world.core.db, id).then((it) => it.status === 'failed' && it.dueAt === null && it))
    expect((await givenUp()).detail.reverts).toBe(3)
    await ok(world, `/deposits/${id}/retry`, {})
    expect((await givenUp()).detail.reverts).toBe(4)
    expect(await balanceOf(origin(), 'USDC', address)).toBe(usdc(10))
    expect(await balanceOf(target(), 'ETH', recipient)).toBe(0n)
  })
})
