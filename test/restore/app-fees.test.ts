import { eq, like } from 'drizzle-orm'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { usdToMicrosDown } from '../../src/domain/money.ts'
import { actionsOf, queueActions } from '../../src/store/actions.ts'
import { findWithdrawal, listWithdrawals } from '../../src/store/app-fees.ts'
import { changeProjectBalances, createProject, findProject, updateProject } from '../../src/store/projects.ts'
import { auditWithdrawals } from '../../src/treasury/app-fees/audit.ts'
import { findForgottenPayouts } from '../../src/treasury/app-fees/forgotten.ts'
import { withdrawAppFees } from '../../src/treasury/app-fees/withdraw.ts'
import { payerWith } from '../bridges/fixtures.ts'
import { arbitrum, balanceOf, base, newAccount, usdc } from '../support/chains.ts'
import { complete } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { transfer } from '../wallet/fixtures.ts'
import { operatorOf } from './fixtures.ts'

let world: World
let operator: ReturnType<typeof operatorOf>

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  operator = operatorOf(world)
})
afterAll(() => world?.stop())

async function projectOwed(dollars: number) {
  const payoutAddress = newAccount().address
  const { id } = await createProject(world.core.db, { name: payoutAddress, payoutAddress })
  const credit = (more: number) =>
    world.core.db.write((tx) => changeProjectBalances(tx, id, { appFeesWithdrawable: more * 1e6 }))
  await credit(dollars)
  const start = (chainId: number) => withdrawAppFees(world.core, id, { chainId, token: 'USDC' })
  const end = (nonce: string) =>
    until(async () => [await findWithdrawal(world.core.db, id, nonce)].find((row) => row.status !== 'PENDING'))
  return {
    id,
    payoutAddress,
    credit,
    start,
    end,
    withdraw: async (chainId: number) => end(await start(chainId)),
    balance: async () => usdToMicrosDown((await findProject(world.core.db, id)).appFeesWithdrawable),
    received: () => Promise.all([base, arbitrum].map((id) => balanceOf(world.chain(id), 'USDC', payoutAddress))),
  }
}

test('back up, withdraw 100, restore, withdraw: 100 is paid in all, on whichever chain', async () => {
  const project = await projectOwed(100)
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
  const project = await projectOwed(100)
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
  const project = await projectOwed(30)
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
  const project = await projectOwed(30)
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

test('a payout under a random id is found by its logs', async () => {
  const project = await projectOwed(100)
  const { db } = world.core
  await db.write(
    async ({ sql, tables }) => void (await sql.delete(tables.settings).where(like(tables.settings.name, 'random-%'))),
  )
  const restore = await operator.backUp()
  const calls = [{ ...transfer(world.chain(base).tokens.USDC, project.payoutAddress, usdc(100)), value: 0n }]
  const payment = { owner: 'app-fees:123456789', name: 'pay', chainId: base, calls, gas: 150_000n, once: true }
  await db.write((tx) => queueActions(tx, [payment]))
  await until(async () => (await actionsOf(db, payment.owner))[0].state === 'final')
  await restore()
  await world.restart()
  await until(async () => (await project.balance()) === 0, 'the balance to be corrected')
  await expect(project.start(arbitrum)).rejects.toThrow('balance is below')
  expect(await project.received()).toEqual([usdc(100), 0n])
  expect(await auditWithdrawals(world.core.db, world.core.chains)).toEqual([])
})

test('a withdrawal on a chain that has left the config stops no other', async () => {
  const [stranded, other] = [await projectOwed(1), await projectOwed(2)]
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
