import { afterEach, describe, expect, test, vi } from 'vitest'
import { backUpDatabase, restoreDatabase } from '../../src/store/backup.ts'
import { balanceOf, base, newAccount } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { refundAsStranger, skipClockTo, skipTo } from './clock.ts'
import { lagging } from './rpc-proxy.ts'
import { delivered, type Order, payerFunds, recipientAt, type Stage, senderKeys, staged } from './stage.ts'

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

  test(
    'that was never filled is refunded, although its destination makes no block unasked',
    staged({ chain: { finalityDepth: 1 } }, async (stage) => {
      const { world, origin, destination } = stage
      world.config.chains[0].finalityDepth = 3
      await world.restart()
      const order = await stage.order()
      await stage.escrowed(order)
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
  "a refund that the payer takes on chain shows at once, while the origin's keys have no gas",
  staged({ chain: { finalityDepth: 1 } }, async (stage) => {
    const { world, origin, destination } = stage
    world.config.chains[0].finalityDepth = 3
    await world.restart()
    const order = await stage.order()
    await stage.escrowed(order)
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
