import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { ownerOf } from '../../src/domain/intent.ts'
import { sum } from '../../src/domain/money.ts'
import { actionsOf, queueActions } from '../../src/store/actions.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { skipClockTo } from '../faults/clock.ts'
import { pickyRecipient } from '../faults/picky-recipient.ts'
import { type Order, recipientAt, type Stage, staged, swallowSends } from '../faults/stage.ts'
import { approve, balanceOf, base, fund, newAccount, send, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { newUser, rpc, sponsored, transfer } from '../wallet/fixtures.ts'
import { blockBurner, breakSwaps, dearGas, keysHold, overBudget, priceBurner, withGas } from './fixtures.ts'

const small = { outputs: [{ token: 'ETH', amount: 10n ** 14n }] }
const losses = ({ world }: Stage) => listLosses(world.core.db)
const ended = ({ world }: Stage, orders: Order[]) => Promise.all(orders.map(({ id }) => reach(world, id)))

async function prepareMany(stage: Stage, count: number, changes, payer) {
  const orders: Order[] = []
  while (orders.length < count) orders.push(await stage.prepare(changes, payer))
  return orders
}

describe.concurrent('budgets for unpaid gas', () => {
  test(
    'a 5M-gas burner sent 20 times is stopped within five, and other payers go on',
    staged(dearGas, async (stage) => {
      const payer = await stage.newPayer()
      await expect(stage.prepare(await priceBurner(stage.destination), payer)).rejects.toMatchObject({
        code: 'simulation-failed',
      })

      const burner = await blockBurner(stage.destination)
      const before = await keysHold(stage.destination)
      const burnt: Order[] = []
      for (let round = 0; round < 20; round++) {
        await burner.arm()
        const order = await stage.prepare(burner.request, payer).catch((error) => {
          expect(error).toMatchObject(overBudget('payer'))
        })
        if (!order) continue
        burnt.push(await stage.send(order))
        await reach(stage.world, order.id, 'FAILED')
      }
      expect(burnt.length).toBeGreaterThan(0)
      expect(burnt.length).toBeLessThanOrEqual(5)
      const onDestination = (await losses(stage)).filter((loss) => loss.chainId !== base)
      expect(before - (await keysHold(stage.destination))).toBe(sum(onDestination.map((loss) => loss.wei)))
      // Each burn is counted, and so are the opening and the refund of its escrow.
      expect((await losses(stage)).map((loss) => loss.payer)).toEqual(Array(2 * burnt.length).fill(payer.address))
      await stage.alerted('gas-budget-spent')
      await stage.expectSettled([await stage.order()], burnt)
    }),
  )

  for (const dialect of dialects)
    test(
      `20 burners that are all accepted before the first fails cost at most five, on ${dialect}`,
      staged({ ...dearGas, dialect }, async (stage) => {
        const { origin, destination } = stage
        const payer = await stage.newPayer()
        const lent = usdc(400)
        await mint(origin.chain, 'USDC', payer.address, lent)
        const burner = await blockBurner(destination)
        const orders = await prepareMany(stage, 20, { ...small, ...burner.request }, payer)
        const neighbour = await stage.prepare()
        const before = await keysHold(destination)
        await Promise.all([origin, destination].map(({ node }) => node.setAutomine(false)))
        for (const order of [...orders, neighbour]) await stage.send(order)
        await origin.node.setAutomine(true)
        await origin.node.mine({ blocks: 1 })
        // Every fill is queued or signed before any is mined.
        await until(async () => (await Promise.all(orders.map(stage.actionNames))).every((names) => names.length === 2))
        const intents = await stage.whileMining(ended(stage, [...orders, neighbour]))

        const burns = (await losses(stage)).filter((loss) => loss.gas > 4_000_000)
        expect(burns.length).toBeGreaterThan(0)
        expect(burns.length).toBeLessThanOrEqual(5)
        expect(before - (await keysHold(destination))).toBeLessThan(burns[0].wei * 6n)
        expect(new Set((await losses(stage)).map((loss) => loss.payer))).toEqual(new Set([payer.address]))
        expect(
          intents.filter(({ progress }) => progress.failureReason?.includes('was not sent')).length,
        ).toBeGreaterThan(14)
        await send(origin.chain, payer, transfer(origin.chain.tokens.USDC, newAccount().address, lent))
        await stage.expectSettled([neighbour], orders)
      }),
    )

  test(
    '20 intents and one revoke stop the payer, until the losses age out',
    staged(dearGas, async (stage) => {
      const { origin, world } = stage
      const payer = await stage.newPayer()
      const orders = await prepareMany(stage, 20, small, payer)
      const before = await keysHold(origin)
      const held = swallowSends(origin.proxy)
      for (const order of orders) await stage.send(order)
      await approve(origin.chain, payer, 'USDC', undefined, 0n)
      held.stop()
      await stage.expectSettled([], orders)
      expect(before - (await keysHold(origin))).toBe(sum((await losses(stage)).map((loss) => loss.wei)))

      await approve(origin.chain, payer, 'USDC')
      await expect(stage.prepare({}, payer)).rejects.toMatchObject(overBudget('payer'))
      const call = { from: payer.address, chainId: '0x2105', calls: [{ to: newAccount().address, data: '0x' }] }
      const capabilities = { paymasterService: sponsored(world).paymaster }
      await expect(rpc(world, 'wallet_prepareCalls', { ...call, capabilities })).rejects.toThrow(
        /budget for unpaid gas/,
      )
      await world.restart()
      await expect(stage.prepare({}, payer)).rejects.toMatchObject(overBudget('payer'))

      world.config.gas = { budgets: { windowSeconds: 1 } }
      await world.restart()
      const again = await until(() => stage.prepare({}, payer).catch(() => undefined))
      await stage.expectSettled([await stage.send(again)], orders)
    }),
  )

  test(
    'a fill whose swap fails counts against its payer, who can move the pool',
    staged(dearGas, async (stage) => {
      const { destination, world } = stage
      const blamed = async ({ id }: Order) =>
        (await losses(stage)).flatMap((loss) => (loss.owner === ownerOf(id) ? [loss.payer] : []))

      const uni = [{ token: 'UNI', amount: 10n ** 18n }]
      const swapped = await stage.prepare({ outputs: uni })
      const held = swallowSends(destination.proxy)
      await stage.send(swapped)
      await until(async () => (await stage.actionNames(swapped)).includes('fill'))
      await breakSwaps(destination)
      held.stop()
      await reach(world, swapped.id, 'FAILED')
      expect(await blamed(swapped)).toEqual([swapped.payer.address, swapped.payer.address])

      await stage.expectSettled([], [swapped])
    }),
  )

  test(
    'a sale that fails was paid for, and counts against no budget',
    staged(dearGas, async (stage) => {
      const { origin, world } = stage
      const payer = newAccount()
      await fund(origin.chain, payer, { UNI: 10n ** 20n })
      const order = await stage.prepare({ sources: { allow: [{ chainId: base, token: 'UNI' }], deny: [] } }, payer)
      const held = swallowSends(origin.proxy)
      await stage.send(order)
      await breakSwaps(origin)
      held.stop()
      const sale = await until(async () =>
        (await actionsOf(world.core.db, ownerOf(order.id))).find(
          ({ name, outcome }) => name === `sell:${base}` && outcome,
        ),
      )
      expect(sale.outcome.ok).toBe(false)
      expect(await balanceOf(origin.chain, 'UNI', origin.chain.contracts.treasury)).toBe(order.paid)
      expect(await losses(stage)).toEqual([])
    }),
  )

  test(
    'payers who rotate spend the project, which keeps its plain transfers, and then the server',
    staged(withGas({ budgets: { projectUsd: 1 } }), async (stage) => {
      const { world } = stage
      const burner = await blockBurner(stage.destination)
      const failed = [await stage.order(burner.request)]
      await ended(stage, failed)
      await burner.arm()
      await expect(stage.prepare(burner.request)).rejects.toMatchObject(overBudget('project'))
      const user = await newUser(world)
      const calls = [{ to: newAccount().address, data: '0x12345678' as const }]
      await expect(user.client.prepareCalls({ calls, capabilities: sponsored(world) })).rejects.toThrow(/unpaid gas/)
      const served = [await stage.order()]
      await stage.expectSettled(served, failed)

      // Plain transfers can fail too, and have a total of their own.
      const picky = recipientAt(await pickyRecipient(stage.destination.chain))
      for (let order = await stage.prepare(picky); order; order = await stage.prepare(picky).catch(() => undefined)) {
        failed.push(await stage.send(order))
        await ended(stage, failed)
        expect(failed.length).toBeLessThan(6)
      }
      await expect(stage.prepare()).rejects.toMatchObject(overBudget('project'))

      world.config.gas = { budgets: { serverUsd: 1 } }
      await world.restart()
      await expect(stage.prepare()).rejects.toMatchObject(overBudget('server'))
      await stage.expectSettled(served, failed)
    }),
  )
})

test(
  'a late failure is excused only if the operator had time to send it',
  staged(dearGas, async (stage) => {
    const { db } = stage.world.core
    const payer = newAccount().address
    const failing = (owner: string, seconds: number) => ({
      chainId: base,
      owner,
      kind: 'own',
      name: 'run',
      calls: [{ to: payer, value: 10n ** 30n, data: '0x' as const }],
      gas: 60_000n,
      requester: { projectId: 'p', payer, plain: true },
      expiresAt: Date.now() + seconds * 1000,
    })
    await stage.origin.node.setAutomine(false)
    await db.write((tx) => queueActions(tx, [failing('in time', 60), failing('at the end', 25)]))
    await until(async () => (await actionsOf(db, 'at the end'))[0].state !== 'queued')
    skipClockTo(Math.ceil(Date.now() / 1000) + 61)
    onTestFinished(() => void vi.restoreAllMocks())
    await stage.whileMining(until(async () => (await losses(stage)).length === 2))
    const payers = Object.fromEntries((await losses(stage)).map((loss) => [loss.owner, loss.payer]))
    expect(payers).toEqual({ 'in time': null, 'at the end': payer })
  }),
)
