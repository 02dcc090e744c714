import { eq, like } from 'drizzle-orm'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { usdToMicrosDown } from '../../src/domain/money.ts'
import { actionsOf, dropIfQueued, queueActions } from '../../src/store/actions.ts'
import { listWithdrawals, withdrawalOwner } from '../../src/store/app-fees.ts'
import { updateProject } from '../../src/store/projects.ts'
import { auditWithdrawals } from '../../src/treasury/app-fees/audit.ts'
import { findForgottenPayouts } from '../../src/treasury/app-fees/forgotten.ts'
import { withdrawalIdOf } from '../../src/treasury/app-fees/payment.ts'
import { payerWith } from '../bridges/fixtures.ts'
import { lagging, on } from '../faults/rpc-proxy.ts'
import { staged } from '../faults/stage.ts'
import { arbitrum, base, nodeOf, usdc } from '../support/chains.ts'
import { complete } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { transfer } from '../wallet/fixtures.ts'
import { operatorOf, projectOwed } from './fixtures.ts'

let world: World
let operator: ReturnType<typeof operatorOf>

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  operator = operatorOf(world)
})
afterAll(() => world?.stop())

test('back up, withdraw 100, restore, withdraw: 100 is paid in all, on whichever chain', async () => {
  const project = await projectOwed(world, 100)
  const restore = await operator.backUp()
  await updateProject(world.core.db, project.id, { payoutAddress: `0x${'0'.repeat(40)}` })
  expect((await project.withdraw(base)).status).toBe('FAILED')
  await updateProject(world.core.db, project.id, { payoutAddress: project.payoutAddress })
  const { id, txHash } = await project.withdraw(base)
  await restore()
  const { payouts } = await operator.json('recover --dry-run')
  expect(payouts).toMatchObject([{ projectId: project.id, amount: `${usdc(100)}`, txHash }])

  await world.restart({ role: 'api' })
  expect(await project.balance()).toBe(100e6)
  for (const chainId of [arbitrum, base]) await expect(project.start(chainId)).rejects.toThrow('balance is below')
  expect(await listWithdrawals(world.core.db, 9, project.id)).toMatchObject([{ id, status: 'COMPLETED', txHash }])

  await world.restart()
  await project.credit(7)
  await project.withdraw(arbitrum)
  expect(await project.received()).toEqual([usdc(100), usdc(7)])
  expect(await operator.json('recover')).toMatchObject({ done: true, payouts: [] })
  expect(await operator.json('audit')).toMatchObject({ ok: true })
})

test('a payout that held forgotten fees too takes nothing from those that are earned later', async () => {
  const project = await projectOwed(world, 100)
  const restore = await operator.backUp()
  await project.credit(20)
  await project.withdraw(base)
  await restore()

  // The search at the start is made to miss the project, so that the payout is found only after the new fee.
  await world.restart({ role: 'api' })
  await project.credit(-100)
  await world.restart()
  const payer = await payerWith(world.chain(base), { USDC: usdc(100) })
  const { route } = await complete(world, payer, { projectId: project.id, appFeeBps: 100 })
  await project.credit(100)
  const fee = usdToMicrosDown(route.cost.fees.app.usd)
  expect(await project.balance()).toBe(100e6 + fee)
  await project.withdraw(base)
  expect(await project.received()).toEqual([usdc(120) + BigInt(fee), 0n])
})

test('a withdrawal that was queued in the backup ends as the chain ended it', async () => {
  const project = await projectOwed(world, 30)
  await world.restart({ role: 'api' })
  const nonce = await project.start(arbitrum)
  const restore = await operator.backUp()
  await world.restart()
  const { txHash } = await project.end(nonce)
  await restore()
  await world.restart()
  expect(await project.end(nonce)).toMatchObject({ status: 'COMPLETED', txHash })
  expect([await project.balance(), ...(await project.received())]).toEqual([0, 0n, usdc(30)])
})

test('a withdrawal that was queued in the backup and failed does not give back what its successor paid', async () => {
  const project = await projectOwed(world, 30)
  await updateProject(world.core.db, project.id, { payoutAddress: `0x${'0'.repeat(40)}` })
  await world.restart({ role: 'api' })
  const nonce = await project.start(base)
  await updateProject(world.core.db, project.id, { payoutAddress: project.payoutAddress })
  const restore = await operator.backUp()
  await world.restart()
  expect((await project.end(nonce)).status).toBe('FAILED')
  await project.withdraw(base)
  await restore()

  await world.restart({ role: 'api' })
  await findForgottenPayouts(world.core, project.id).catch(() => undefined)
  await world.restart()
  await project.end(nonce)
  await expect(project.start(base)).rejects.toThrow('balance is below')
  expect(await project.received()).toEqual([usdc(30), 0n])
})

for (const [where, chainId] of [
  ['the same chain', base],
  ['another chain', arbitrum],
] as const)
  test(`a withdrawal that was queued in the backup and dropped is not sent after its successor on ${where}`, async () => {
    const project = await projectOwed(world, 30)
    await world.restart({ role: 'api' })
    const nonce = await project.start(base)
    const restore = await operator.backUp()
    await world.core.db.write((tx) => dropIfQueued(tx, withdrawalOwner(nonce), 'pay'))
    await world.restart()
    await project.end(nonce)
    await project.withdraw(chainId)
    await restore()

    await world.restart()
    const { status } = await project.end(nonce)
    expect(await project.received()).toEqual(chainId === base ? [usdc(30), 0n] : [0n, usdc(30)])
    expect(status).toBe('FAILED')
    await expect(project.start(base)).rejects.toThrow('balance is below')
  })

test('a withdrawal that was queued in the backup and never sent is paid', async () => {
  const project = await projectOwed(world, 30)
  await world.restart({ role: 'api' })
  const nonce = await project.start(base)
  await world.restart()
  expect((await project.end(nonce)).status).toBe('COMPLETED')
  expect(await project.received()).toEqual([usdc(30), 0n])
})

test('a payout is found however many withdrawals failed before it', async () => {
  const project = await projectOwed(world, 40)
  const restore = await operator.backUp()
  await updateProject(world.core.db, project.id, { payoutAddress: `0x${'0'.repeat(40)}` })
  const { seq, ...failed } = await project.withdraw(base)
  await world.core.db.write(async ({ sql, tables }) => {
    for (let number = 2; number <= 50; number++)
      await sql.insert(tables.appFeeWithdrawals).values({ ...failed, id: withdrawalIdOf(project.id, number), number })
  })
  for (const chainId of [base, arbitrum]) expect((await project.withdraw(chainId)).status).toBe('FAILED')
  await updateProject(world.core.db, project.id, { payoutAddress: project.payoutAddress })
  await project.withdraw(base)
  const { sql, tables } = world.core.db
  expect(await sql.select().from(tables.gasLosses).where(eq(tables.gasLosses.projectId, project.id))).toHaveLength(4)
  await restore()

  await world.restart()
  await expect(project.start(arbitrum)).rejects.toThrow('balance is below')
  expect(await project.received()).toEqual([usdc(40), 0n])
})

test('a payout that is still in the pool holds up a withdrawal on another chain', async () => {
  const project = await projectOwed(world, 50)
  const node = nodeOf(world.chain(base))
  const restore = await operator.backUp()
  await node.setAutomine(false)
  try {
    await project.start(base)
    await until(async () => Object.keys((await node.getTxpoolContent()).pending).length > 0, 'the broadcast')
    await restore()
    await world.restart()
    await expect(project.start(arbitrum)).rejects.toThrow(`Chain ${base} cannot be reached`)
  } finally {
    await node.mine({ blocks: 1 })
    await node.setAutomine(true)
  }
  await until(async () => (await project.balance()) === 0, 'the balance to be corrected')
  expect(await project.received()).toEqual([usdc(50), 0n])
})

test(
  'a node that lags behind a payout holds up a withdrawal on another chain',
  staged({ chain: { finalityDepth: 150 } }, async ({ world, origin, destination }) => {
    const project = await projectOwed(world, 60)
    const restore = await operatorOf(world).backUp()
    const mineAt = async ({ node }: typeof origin, secondsAhead: number) => {
      await node.setNextBlockTimestamp({ timestamp: BigInt(Math.ceil(Date.now() / 1000) + secondsAhead) })
      await node.mine({ blocks: 1 })
    }
    await Promise.all([mineAt(origin, 2), mineAt(destination, 2)])
    const before = await origin.node.getBlock()
    await until(() => Date.now() > Number(before.timestamp) * 1000, 'the clock to pass the block')
    await project.start(base)
    await until(async () => (await project.received())[0] > 0n, 'the payout')
    await restore()
    await origin.node.mine({ blocks: 150 })
    const catchUp = origin.proxy.inject(lagging(Number((await origin.node.getBlock()).number - before.number)))
    await world.restart()
    await mineAt(destination, 300)
    await expect(project.start(arbitrum)).rejects.toThrow(`Chain ${base} cannot be reached`)

    catchUp()
    await mineAt(origin, 300)
    await until(async () => (await project.balance()) === 0, 'the balance to be corrected')
    expect(await project.received()).toEqual([usdc(60), 0n])
  }),
)

/** Makes the database look like one from before the upgrade, which has never searched for random ids. */
function forgetSearches({ core }: World) {
  return core.db.write(
    async ({ sql, tables }) => void (await sql.delete(tables.settings).where(like(tables.settings.name, 'random-%'))),
  )
}

async function payUnderRandomId(world: World, to: `0x${string}`, amount: bigint) {
  const { db } = world.core
  const calls = [{ ...transfer(world.chain(base).tokens.USDC, to, amount), value: 0n }]
  const payment = {
    owner: `app-fees:${BigInt(to)}`,
    kind: 'own',
    name: 'pay',
    chainId: base,
    calls,
    gas: 150_000n,
    once: true,
  }
  await db.write((tx) => queueActions(tx, [payment]))
  await until(async () => (await actionsOf(db, payment.owner))[0].state === 'final')
}

test(
  'a queued withdrawal is not sent after a successor with a random id, though the first search gives []',
  staged({}, async ({ world, origin }) => {
    const project = await projectOwed(world, 30)
    await world.restart({ role: 'api' })
    const nonce = await project.start(arbitrum)
    await forgetSearches(world)
    const restore = await operatorOf(world).backUp()
    await world.core.db.write((tx) => dropIfQueued(tx, withdrawalOwner(nonce), 'pay'))
    await world.restart()
    await payUnderRandomId(world, project.payoutAddress, usdc(30))
    await restore()

    let emptyReplies = 2
    const isSearch = (filter: unknown) => JSON.stringify(filter).includes(project.payoutAddress.slice(2))
    origin.proxy.inject(
      on('eth_getLogs', ({ params }) => (isSearch(params) && emptyReplies-- > 0 ? { result: [] } : undefined)),
    )
    await world.restart()
    await project.end(nonce)
    expect(await project.received()).toEqual([usdc(30), 0n])
    await expect(project.start(arbitrum)).rejects.toThrow('balance is below')
    expect(emptyReplies).toBeLessThan(0)
  }),
)

test('a payout under a random id is found by its logs', async () => {
  const project = await projectOwed(world, 100)
  await forgetSearches(world)
  const restore = await operator.backUp()
  await payUnderRandomId(world, project.payoutAddress, usdc(100))
  await restore()
  await world.restart()
  await until(async () => (await project.balance()) === 0, 'the balance to be corrected')
  await expect(project.start(arbitrum)).rejects.toThrow('balance is below')
  expect(await project.received()).toEqual([usdc(100), 0n])
  expect(await auditWithdrawals(world.core.db, world.core.chains)).toEqual([])
})

test('a withdrawal on a chain that has left the config stops no other', async () => {
  const [stranded, other] = [await projectOwed(world, 1), await projectOwed(world, 2)]
  await world.restart({ role: 'api' })
  const nonce = await stranded.start(base)
  await world.core.db.write(async ({ sql, tables: { appFeeWithdrawals: rows } }) => {
    await sql.update(rows).set({ chainId: 999 }).where(eq(rows.id, nonce))
  })
  await world.restart()
  expect((await other.withdraw(base)).status).toBe('COMPLETED')
  expect(await other.received()).toEqual([usdc(2), 0n])
  await until(() => world.logLines.some((line) => line.includes('row-set-aside') && line.includes(nonce)))
})
