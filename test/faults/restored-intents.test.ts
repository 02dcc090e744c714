import { afterEach, describe, expect, test, vi } from 'vitest'
import { ownerOf } from '../../src/domain/intent.ts'
import { showIntent } from '../../src/http/admin/intents.ts'
import { fillAction } from '../../src/layers/inventory/settler/escrow-actions.ts'
import { giveUpIntent } from '../../src/layers/inventory/settler/give-up.ts'
import { settlementTopics } from '../../src/protocol/v1/settlement-reads.ts'
import { actionsOf, dropIfQueued, queueActions } from '../../src/store/actions.ts'
import { backUpDatabase, restoreDatabase } from '../../src/store/backup.ts'
import { request } from '../support/blanc.ts'
import { approve, balanceOf, base, fund, newAccount, usdc, withoutMining } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { refundAsStranger, skipClockTo, skipTo } from './clock.ts'
import { lagging, on, outage } from './rpc-proxy.ts'
import {
  delivered,
  type Order,
  payerFunds,
  recipientAt,
  type Stage,
  senderKeys,
  staged,
  swallowSends,
} from './stage.ts'

afterEach(() => void vi.restoreAllMocks())

/** Accepts an order with no worker running, and gives the function that puts the database back to that moment. */
async function acceptAndBackUp(stage: Stage, order: Order) {
  const { world } = stage
  const backup = `${world.database.url}.backup`
  await world.restart({ role: 'api' })
  await stage.send(order)
  backUpDatabase(world.database.url, backup)
  await world.restart()
  return async () => {
    await world.server.stop()
    restoreDatabase(backup, world.database.url)
  }
}

/** The origin needs three blocks for finality and gets none, so the fill waits. */
async function escrowedAndUnfilled(stage: Stage) {
  stage.world.config.chains[0].finalityDepth = 3
  await stage.world.restart()
  const order = await stage.order()
  await stage.escrowed(order)
  return order
}

const tenMinutesOn = () => Math.ceil(Date.now() / 1000) + 600
const slow = { finalityDepth: 4, confirmationTiers: [{ upToUsd: 1000, confirmations: 1 }] }

describe('an intent from a backup', () => {
  test(
    'that was filled since is completed and paid for, also while the destination node lags behind the fill',
    staged({ chain: slow }, async (stage) => {
      const { world, destination } = stage
      const order = await stage.prepare()
      const restore = await acceptAndBackUp(stage, order)
      const { fill } = (await reach(world, order.id, 'FILLED')).progress
      await restore()
      await skipTo(stage, tenMinutesOn())
      await stage.origin.node.mine({ blocks: 4 })

      const catchUp = destination.proxy.inject(lagging(2))
      await world.restart()
      await stage.escrowed(order)
      await stage.polled(destination.proxy, 24)
      expect(await balanceOf(stage.origin.chain, 'USDC', order.payer.address)).toBe(payerFunds - order.paid)
      expect((await stage.progressOf(order)).awaitingRefund).toBeUndefined()

      catchUp()
      const { progress } = await stage.whileMining(reach(world, order.id, 'COMPLETED'))
      expect(progress).toMatchObject({ fill: { txHash: fill.txHash }, origins: [{ release: {} }] })
      await stage.expectSettled([order])
    }),
  )

  test(
    'whose second fill is dropped unsent is not refunded, while the destination node lags behind the first',
    staged({ chain: slow }, async (stage) => {
      const { world, origin, destination } = stage
      const order = await stage.prepare()
      const restore = await acceptAndBackUp(stage, order)
      const { route, funding } = await reach(world, order.id, 'FILLED')
      await restore()
      await world.restart({ role: 'api' })
      await world.core.db.write(async (tx) => {
        await queueActions(tx, [fillAction(route, funding, world.core.chains.get(destination.chain.id))])
        await dropIfQueued(tx, ownerOf(order.id), 'fill')
      })
      await origin.node.mine({ blocks: 4 })

      const catchUp = destination.proxy.inject(lagging(2))
      await world.restart()
      await stage.escrowed(order)
      await stage.polled(destination.proxy, 24)
      expect(await balanceOf(origin.chain, 'USDC', order.payer.address)).toBe(payerFunds - order.paid)
      catchUp()
      await stage.whileMining(reach(world, order.id))
      await stage.expectSettled([order])
    }),
  )

  test(
    'that was cancelled and refunded after the backup is not filled, though its fill is queued in it',
    staged({}, async (stage) => {
      const { world, origin, destination } = stage
      const order = await stage.prepare()
      const actions = () => actionsOf(world.core.db, ownerOf(order.id))
      const backup = `${world.database.url}.backup`
      await withoutMining(origin.chain, async () => {
        await stage.send(order)
        await until(async () => (await actions())[0].state === 'sent', 'the claim')
        backUpDatabase(world.database.url, backup)
        expect((await request(world, `/intents/${order.id}/cancel`, {})).status).toBe(202)
      })
      const { route, funding } = await reach(world, order.id, 'FAILED')
      await world.server.stop()
      restoreDatabase(backup, world.database.url)
      await world.restart({ role: 'api' })
      const fill = fillAction(route, funding, world.core.chains.get(destination.chain.id))
      await world.core.db.write((tx) => queueActions(tx, [fill]))

      // The engine must not be the first to learn of the refund.
      const heal = origin.proxy.inject(on('eth_call', outage))
      await world.restart()
      await stage.polled(destination.proxy, 60)
      heal()
      const fillState = async () => (await actions()).find(({ kind }) => kind === 'fill').state
      await until(async () => (await fillState()) !== 'queued', 'the fill to be judged')
      expect([await fillState(), await stage.received(order)]).toEqual(['dropped', 0n])
      expect(await balanceOf(origin.chain, 'USDC', order.payer.address)).toBe(payerFunds)
    }),
  )

  test(
    'is completed after empty replies for its logs, without a search back to block 0',
    staged({ chain: { blockTimeMs: 60_000 } }, async (stage) => {
      const { world, destination } = stage
      await destination.node.mine({ blocks: 200 })
      await skipTo(stage, Math.ceil(Date.now() / 1000) + 7200)
      const order = await stage.prepare()
      const restore = await acceptAndBackUp(stage, order)
      await reach(world, order.id, 'COMPLETED')
      await restore()
      const starts: number[] = []
      const stop = destination.proxy.inject(
        on('eth_getLogs', ({ params: [filter] }) => {
          if (filter.topics[0] !== settlementTopics.filled || filter.topics.length < 2) return undefined
          starts.push(Number(filter.fromBlock))
          return { result: [] }
        }),
      )
      await world.restart()
      await until(() => starts.length > 1, 'a second search')
      stop()
      expect(Math.min(...starts)).toBeGreaterThan(100)
      await stage.expectSettled([order])
    }),
  )

  for (const [when, skips] of [
    ['at once', false],
    ['ten minutes later', true],
  ] as const)
    test(
      `that was completed since sends nothing again when it is restored ${when}`,
      staged({}, async (stage) => {
        const { world, origin, destination } = stage
        const order = await stage.prepare()
        const restore = await acceptAndBackUp(stage, order)
        const before = (await reach(world, order.id, 'COMPLETED')).progress
        await restore()
        if (skips) await skipTo(stage, tenMinutesOn())
        const sent = () => [origin, destination].map(({ proxy }) => proxy.count('eth_sendRawTransaction'))
        const sentBefore = sent()
        await world.restart()
        const { fill, origins } = (await reach(world, order.id, 'COMPLETED')).progress
        expect([fill.txHash, origins[0].release.txHash]).toEqual([before.fill.txHash, before.origins[0].release.txHash])
        expect(sent()).toEqual(sentBefore)
        await stage.expectSettled([order])
      }),
    )

  test(
    'that was called off and refunded since is not filled',
    staged({ chain: { finalityDepth: 3 } }, async (stage) => {
      const { world } = stage
      const order = await stage.order()
      await stage.escrowed(order)
      const backup = `${world.database.url}.backup`
      backUpDatabase(world.database.url, backup)
      await giveUpIntent(world.core.db, order.id)
      await stage.whileMining(reach(world, order.id))
      await world.server.stop()
      restoreDatabase(backup, world.database.url)
      await world.restart()
      await stage.whileMining(reach(world, order.id))
      expect(await stage.received(order)).toBe(0n)
      await stage.expectSettled([], [order])
    }),
  )

  test(
    'that was settled on one chain since is completed',
    staged({}, async (stage) => {
      const order = await stage.prepare({ destinationChainId: base, ...recipientAt(newAccount().address) })
      const restore = await acceptAndBackUp(stage, order)
      await reach(stage.world, order.id, 'COMPLETED')
      await restore()
      await skipTo(stage, tenMinutesOn())
      await stage.world.restart()
      await reach(stage.world, order.id, 'COMPLETED')
      expect(await balanceOf(stage.origin.chain, 'ETH', order.recipient)).toBe(delivered)
      expect(await balanceOf(stage.origin.chain, 'USDC', order.payer.address)).toBe(payerFunds - order.paid)
    }),
  )

  for (const [fate, wasFilled] of [
    ['was never filled', false],
    ['was filled since', true],
  ] as const)
    test(
      `that ${fate} shows the payer's own refund while its destination is down, and ends only after that`,
      staged({ chain: { finalityDepth: 1 } }, async (stage) => {
        const { world, origin, destination } = stage
        const order = await escrowedAndUnfilled(stage)
        const backup = `${world.database.url}.backup`
        backUpDatabase(world.database.url, backup)
        if (wasFilled) {
          const stop = origin.proxy.inject(on('eth_sendRawTransaction', outage))
          await origin.node.mine({ blocks: 3 })
          await reach(world, order.id, 'FILLED')
          await world.server.stop()
          stop()
        }
        await world.server.stop()
        restoreDatabase(backup, world.database.url)
        await skipTo(stage, order.route.terms.refundAfter)
        const heal = destination.proxy.inject(outage)
        await world.restart()
        const txHash = await refundAsStranger(stage, order)
        await origin.node.mine({ blocks: 3 })

        await until(async () => (await stage.progressOf(order)).origins[0].refund, 'the refund to show')
        await stage.polled()
        const reply = await fetch(`${world.url}/intents/${order.id}`, { headers: { 'x-api-key': world.apiKey } })
        expect(await reply.json()).toMatchObject({ status: 'PENDING', refunds: [{ chain: base, txHash }] })
        expect((await showIntent(world.core, order.id)).timeline.at(-1)).toMatchObject({ chainId: base, txHash })
        expect(await balanceOf(origin.chain, 'USDC', order.payer.address)).toBe(payerFunds)

        heal()
        const { progress } = await reach(world, order.id, wasFilled ? 'COMPLETED' : 'EXPIRED')
        expect(progress.origins).toMatchObject([{ refund: { txHash } }])
        expect(await stage.received(order)).toBe(wasFilled ? delivered : 0n)
      }),
    )

  test(
    'that was never filled is refunded, although its destination makes no block unasked',
    staged({ chain: { finalityDepth: 1 } }, async (stage) => {
      const { world, origin, destination } = stage
      const order = await escrowedAndUnfilled(stage)
      await world.server.stop()
      await origin.node.mine({ blocks: 3 })
      await destination.node.setNextBlockTimestamp({ timestamp: order.route.target.fillExpiry + 5n })
      skipClockTo(order.route.target.fillExpiry + 5n)
      await world.restart()
      await until(async () => (await stage.progressOf(order)).origins[0].refund, 'the refund')
      await origin.node.mine({ blocks: 3 })
      await stage.expectSettled([], [order])
    }),
  )
})

test(
  'inventory that a reverted claim has freed stays free after a restart',
  staged({ chain: { finalityDepth: 150 } }, async (stage) => {
    const { world, origin, destination } = stage
    const [hog, honest] = [newAccount(), await stage.newPayer()]
    const stock = await balanceOf(destination.chain, 'USDC', world.treasury)
    await fund(origin.chain, hog, { USDC: 2n * stock })
    const wanting = (amount: bigint) => ({ outputs: [{ token: 'USDC', amount }] })
    const held = swallowSends(origin.proxy)
    const order = await stage.send(await stage.prepare(wanting(stock), hog))
    await approve(origin.chain, hog, 'USDC', undefined, 0n)
    held.stop()
    await until(async () => (await stage.progressOf(order)).reverted, 'the claim to revert')
    await world.server.stop()
    await skipTo(stage, order.route.target.fillExpiry + 1n)
    await world.restart()
    await stage.polled(destination.proxy, 2)
    expect((await stage.prepare(wanting(usdc(50)), honest)).route.inventory).toMatchObject([{ amount: usdc(50) }])
  }),
)

test(
  "a refund that the payer takes on chain shows at once, while the origin's keys have no gas",
  staged({ chain: { finalityDepth: 1 } }, async (stage) => {
    const { world, origin, destination } = stage
    const order = await escrowedAndUnfilled(stage)
    for (const { address } of senderKeys) await origin.node.setBalance({ address, value: 0n })
    // Only the chains' clocks move.
    for (const { node } of [origin, destination])
      await node.setNextBlockTimestamp({ timestamp: BigInt(order.route.terms.refundAfter) })
    const txHash = await refundAsStranger(stage, order)
    await until(async () => (await stage.progressOf(order)).origins[0].refund, 'the refund to show')
    await origin.node.mine({ blocks: 3 })
    expect((await reach(world, order.id, 'EXPIRED')).progress.origins).toMatchObject([{ refund: { txHash } }])
    await stage.expectSettled([], [order])
  }),
)
