import { eq } from 'drizzle-orm'
import { encodeFunctionData, erc20Abi } from 'viem'
import { describe, expect, test } from 'vitest'
import { ownerOf } from '../../src/domain/intent.ts'
import { auditSettlement } from '../../src/layers/inventory/audit/audit.ts'
import { actionsOf } from '../../src/store/actions.ts'
import { intentHistory } from '../../src/store/intents.ts'
import { createProject } from '../../src/store/projects.ts'
import { storedStakes } from '../../src/store/stakes.ts'
import { send } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { lagging } from './rpc-proxy.ts'
import { delivered, type Order, payerFunds, type Stage, staged, swallowSends } from './stage.ts'

/** Replaces the newest blocks with as many empty ones. */
function reorg({ node }: Stage['origin'], depth: number) {
  return node.request({ method: 'anvil_reorg', params: [depth, []] })
}

async function statusesOf({ world }: Stage, { id }: Order) {
  const statuses = (await intentHistory(world.core.db, id)).map((entry) => entry.progress.status)
  return statuses.filter((status, index) => status !== statuses[index - 1])
}

async function expectWaiting(stage: Stage, order: Order) {
  await stage.polled()
  expect(await stage.actionNames(order)).not.toContain('fill')
  expect(await stage.received(order)).toBe(0n)
}

const fast = { finalityDepth: 4, confirmationTiers: [{ upToUsd: 1000, confirmations: 1 }] }

describe.concurrent('reorgs', () => {
  test(
    'the fill waits for the escrow to be deep, and a reorg starts the count again',
    staged({ chain: { finalityDepth: 4 } }, async (stage) => {
      const order = await stage.order()
      const first = await stage.escrowed(order)
      await stage.origin.node.mine({ blocks: 2 })
      await expectWaiting(stage, order)
      await reorg(stage.origin, 3)
      await until(async () => (await stage.escrowed(order)).blockNumber === first.blockNumber + 3)
      await expectWaiting(stage, order)
      await stage.whileMining(reach(stage.world, order.id))
      await stage.expectSettled([order])
    }),
  )

  for (const dialect of dialects)
    test(
      `legs that vanish on both chains are reopened, and release waits for depth, on ${dialect}`,
      staged({ dialect, chain: fast }, async (stage) => {
        const { origin, destination, world } = stage
        const order = await stage.order()
        const { fill } = (await reach(world, order.id, 'FILLED')).progress
        const held = [origin, destination].map(({ proxy }) => swallowSends(proxy))
        await Promise.all([reorg(origin, 1), reorg(destination, 1)])
        await until(async () => {
          const { fill, origins } = await stage.progressOf(order)
          return !fill && !origins[0].claim
        }, 'both legs to reopen')
        expect(await stage.progressOf(order)).toEqual({ status: 'PENDING', origins: [{ chainId: origin.chain.id }] })
        expect(await stage.received(order)).toBe(0n)

        for (const { stop } of held) stop()
        const again = (await reach(world, order.id, 'FILLED')).progress.fill
        expect(again.blockNumber).toBe(fill.blockNumber + 1)
        await stage.escrowed(order)
        await Promise.all([origin.node.mine({ blocks: 4 }), destination.node.mine({ blocks: 2 })])
        await stage.polled()
        expect(await stage.actionNames(order)).toEqual(['claim:8453', 'fill'])

        await destination.node.mine({ blocks: 1 })
        await until(async () => (await stage.progressOf(order)).origins[0].release, 'the release')
        await reorg(origin, 1)
        await stage.whileMining(reach(world, order.id))
        await stage.expectSettled([order])
        expect(await statusesOf(stage, order)).toEqual(['PENDING', 'FILLED', 'PENDING', 'FILLED', 'COMPLETED'])
      }),
    )

  test(
    'an escrow that a reorg and a double spend undo is never filled',
    staged({ chain: { finalityDepth: 4 } }, async (stage) => {
      const order = await stage.order()
      await stage.escrowed(order)
      const held = swallowSends(stage.origin.proxy)
      await reorg(stage.origin, 1)
      await revoke(stage, order)
      held.stop()
      expect((await stage.whileMining(reach(stage.world, order.id))).progress.status).toBe('FAILED')
      await stage.expectSettled([], [order])
    }),
  )

  for (const [when, blocks] of [
    ['at once', 0],
    ['after the failure is final', 6],
  ] as const)
    test(
      `an escrow that fails after a reorg is opened again if the funds come back ${when}`,
      staged({ chain: fast }, async (stage) => {
        const { origin, destination, world } = stage
        const hideout = await stage.newPayer()
        const order = await stage.order()
        await reach(world, order.id, 'FILLED')
        const held = swallowSends(origin.proxy)
        await reorg(origin, 1)
        await moveFunds(stage, order.payer, hideout)
        held.stop()
        await until(async () => {
          const [claim] = await actionsOf(world.core.db, ownerOf(order.id))
          return claim.outcome?.ok === false
        }, 'the opening to fail')
        if (blocks > 0) await Promise.all([origin, destination].map(({ node }) => node.mine({ blocks })))
        await stage.polled(origin.proxy, 40)
        expect((await stage.progressOf(order)).status).toBe('FILLED')
        expect(await stage.actionNames(order)).toEqual(['claim:8453', 'fill'])

        await moveFunds(stage, hideout, order.payer)
        await stage.escrowed(order)
        await stage.whileMining(reach(world, order.id))
        await stage.expectSettled([order])
        expect(stage.alerts()).toEqual([])
      }),
    )

  test(
    'a node that falls behind is not taken for a reorg',
    staged({ chain: fast }, async (stage) => {
      const order = await stage.order()
      await reach(stage.world, order.id, 'FILLED')
      const catchUp = stage.destination.proxy.inject(lagging(3))
      await stage.polled(stage.destination.proxy)
      catchUp()
      await stage.whileMining(reach(stage.world, order.id))
      await stage.expectSettled([order])
      expect(await statusesOf(stage, order)).toEqual(['PENDING', 'FILLED', 'COMPLETED'])
    }),
  )
})

function revoke({ origin }: Stage, { payer, route }: Order) {
  const permit2 = origin.chain.contracts.permit2
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [permit2, 0n] })
  return send(origin.chain, payer, { to: route.origins[0].inputs[0].token, data })
}

function moveFunds({ origin }: Stage, from: Order['payer'], to: Order['payer']) {
  const data = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [to.address, payerFunds] })
  return send(origin.chain, from, { to: origin.chain.tokens.USDC, data })
}

describe.concurrent('exposure', () => {
  // Each order is worth about $30.
  const tiers = [
    { upToUsd: 70, confirmations: 1 },
    { upToUsd: 1000, confirmations: 6 },
  ]

  test(
    'a tier bounds the sum of fills, across a restart',
    staged({ chain: { finalityDepth: 12, confirmationTiers: tiers } }, async (stage) => {
      const [first, second, third] = [await stage.prepare(), await stage.prepare(), await stage.prepare()]
      for (const order of [first, second]) await reach(stage.world, (await stage.send(order)).id, 'FILLED')
      await stage.world.restart()
      await stage.escrowed(await stage.send(third))
      await stage.origin.node.mine({ blocks: 2 })
      await expectWaiting(stage, third)
      // The first escrow now has six confirmations, and leaves the lowest tier.
      await stage.origin.node.mine({ blocks: 1 })
      await reach(stage.world, third.id, 'FILLED')
      await stage.whileMining(Promise.all([first, second, third].map(({ id }) => reach(stage.world, id))))
      await stage.expectSettled([first, second, third])
    }),
  )

  const credit = {
    chain: { confirmationTiers: [{ upToUsd: 1000, confirmations: 0 }] },
    configure: (config) => {
      config.credit = { perAccountUsd: 40, perProjectUsd: 70, totalUsd: 100 }
    },
  }

  test(
    'credit fills before the escrow, within the caps per account, per project and in total',
    staged(credit, async (stage) => {
      const { id: projectId } = await createProject(stage.world.core.db, { name: 'other' })
      const first = await stage.prepare()
      const steps = [
        [first, true],
        [await stage.prepare({}, first.payer), false],
        [await stage.prepare(), true],
        [await stage.prepare(), false],
        [await stage.prepare({ projectId }), true],
        [await stage.prepare({ projectId }), false],
      ] as const
      await stage.origin.node.setAutomine(false)
      for (const [order, getsCredit] of steps) {
        await stage.send(order)
        if (getsCredit) await until(async () => (await stage.received(order)) === delivered, 'a fill on credit')
        else await expectWaiting(stage, order)
      }
      await stage.whileMining(Promise.all(steps.map(([{ id }]) => reach(stage.world, id))))
      await stage.expectSettled(steps.map(([order]) => order))
    }),
  )

  test(
    'without credit nothing is filled before the escrow is mined',
    staged({}, async (stage) => {
      const order = await stage.prepare()
      await stage.origin.node.setAutomine(false)
      await expectWaiting(stage, await stage.send(order))
      await stage.whileMining(reach(stage.world, order.id))
      await stage.expectSettled([order])
    }),
  )

  for (const dialect of dialects)
    test(
      `credit that was not repaid is reported, and still counts after a restart, on ${dialect}`,
      staged({ ...credit, dialect }, async (stage) => {
        const { origin, world } = stage
        const held = swallowSends(origin.proxy)
        const cheat = await stage.order()
        await reach(world, cheat.id, 'FILLED')
        const hideout = await stage.newPayer()
        await moveFunds(stage, cheat.payer, hideout)
        held.stop()
        await until(async () => (await stage.progressOf(cheat)).origins[0].failed, 'the opening to fail')
        await origin.node.setNextBlockTimestamp({ timestamp: cheat.route.deadline + 1n })
        await origin.node.mine({ blocks: 1 })
        expect((await reach(world, cheat.id, 'COMPLETED')).progress.origins).toMatchObject([{ failed: true }])
        expect(stage.alerts()).toContain('fill-unpaid')
        expect(await auditSettlement(world.core)).toEqual([
          { subject: `intent ${cheat.id}`, problem: expect.stringContaining('not paid for') },
        ])

        await moveFunds(stage, hideout, cheat.payer)
        // The origin's clock is now ahead, so the next permit must last longer.
        world.config.pricing = { ...world.config.pricing, fillWindowSeconds: 3600 }
        await world.restart()
        swallowSends(origin.proxy)
        const again = await stage.send(await stage.prepare({}, cheat.payer))
        await expectWaiting(stage, again)

        // As the first release left its database.
        await world.restart({ role: 'api' })
        await world.core.db.write(async ({ sql, tables: { stakes, settings } }) => {
          await sql.delete(stakes)
          await sql.delete(settings).where(eq(settings.name, 'stakes-backfilled'))
        })
        await world.restart()
        await until(async () => (await storedStakes(world.core.db, cheat.id))[0]?.lostUntil, 'the loss to be stored')
        await expectWaiting(stage, again)
      }),
    )
})
