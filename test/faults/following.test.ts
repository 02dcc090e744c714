import { toHex } from 'viem'
import { describe, expect, test } from 'vitest'
import { isFinalBlock } from '../../src/chain/evm/receipts.ts'
import { haltChain, resumeChain } from '../../src/devnet/controls.ts'
import { liveTransactions } from '../../src/store/transactions.ts'
import { arbitrum, base, fund, newAccount, usdc } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { on, type RpcProxy } from './rpc-proxy.ts'
import { delivered, type Stage, staged, swallowSends } from './stage.ts'

const tiers = [{ upToUsd: 10_000, confirmations: 1 }]

/** The calls that a chain gets while its head is polled so many times, those polls included. */
async function callsOver(proxy: RpcProxy, polls: number) {
  const before = proxy.count()
  await proxy.polled(polls)
  return proxy.count() - before
}

async function fillMany(stage: Stage, payer: ReturnType<typeof newAccount>, count: number) {
  const orders = await Promise.all(
    Array.from({ length: count }, async () => stage.send(await stage.prepare({}, payer))),
  )
  for (const order of orders) {
    await reach(stage.world, order.id, 'FILLED')
    expect(await stage.received(order)).toBe(delivered)
  }
}

describe.concurrent('following a chain', () => {
  test(
    'fills that await finality cost no calls, leave a limited provider to new intents, and a halt adds none',
    staged({ realistic: true, provider: { delayMs: 0, callsPerSecond: Number.POSITIVE_INFINITY } }, async (stage) => {
      const { world, origin, destination } = stage
      const payer = newAccount()
      await fund(origin.chain, payer, { USDC: usdc(10_000) })
      for (const count of [30, 70]) await fillMany(stage, payer, count)
      await destination.proxy.polled(1)
      // Each poll brings one hash check. The keys, the tip and the books may happen to be due as well.
      expect(await callsOver(destination.proxy, 2)).toBeLessThanOrEqual(12)

      for (const id of [base, arbitrum])
        Object.assign(world.devnet.provider(id).limits, { delayMs: 100, callsPerSecond: 25 })
      await fillMany(stage, payer, 15)

      await haltChain(destination.chain)
      await destination.proxy.polled(1)
      const { heads } = world.core.chains.get(arbitrum)
      await until(() => heads.isHalted, 'the halt to be noticed')
      expect(await callsOver(destination.proxy, 1)).toBeLessThanOrEqual(8)
      await resumeChain(destination.chain)
    }),
    120_000,
  )

  test(
    'one check finds a reorg below it, and reopens only the fills that were undone',
    staged({ chain: { finalityDepth: 30, confirmationTiers: tiers } }, async (stage) => {
      const { world, destination } = stage
      const orders = []
      for (let count = 0; count < 3; count++) {
        orders.push(await stage.order())
        await reach(world, orders[count].id, 'FILLED')
      }
      // Several at once, so that no parent hash leads from the head to the fills.
      await destination.node.mine({ blocks: 3 })
      await destination.proxy.polled(2)
      const held = swallowSends(destination.proxy)
      await destination.node.request({ method: 'anvil_reorg', params: [5, []] })
      const statuses = async () => (await Promise.all(orders.map(stage.progressOf))).map(({ status }) => status).join()
      await until(async () => (await statuses()) === 'FILLED,PENDING,PENDING', 'two fills to reopen')
      held.stop()
      await stage.whileMining(Promise.all(orders.map(({ id }) => reach(world, id))))
      await stage.expectSettled(orders)
    }),
    120_000,
  )

  test(
    'with a finality tag, depth makes nothing final',
    staged({ chain: { finalityDepth: 2, finalityTag: 'finalized' } }, async (stage) => {
      const { world, origin, destination } = stage
      const tagged = new Map([origin, destination].map((side) => [side, 0n]))
      for (const side of tagged.keys())
        side.proxy.inject(
          on('eth_getBlockByNumber', ({ method, params }, forward) =>
            params[0] === 'finalized' ? forward({ method, params: [toHex(tagged.get(side)), false] }) : undefined,
          ),
        )
      const finalise = async (side) => tagged.set(side, await side.node.getBlockNumber({ cacheTime: 0 }))
      await world.restart()

      const order = await stage.order()
      await stage.escrowed(order)
      await origin.node.mine({ blocks: 5 })
      await stage.polled()
      expect(await stage.actionNames(order)).toEqual(['claim:8453'])

      await finalise(origin)
      await reach(world, order.id, 'FILLED')
      await destination.node.mine({ blocks: 5 })
      await stage.polled(destination.proxy)
      const [{ inclusion }] = await liveTransactions(world.core.db, arbitrum)
      expect(await isFinalBlock(world.core.chains.get(arbitrum), inclusion)).toBe(false)
      expect(await stage.actionNames(order)).toEqual(['claim:8453', 'fill'])

      await finalise(destination)
      await until(async () => (await stage.progressOf(order)).origins[0].release, 'the release')
      expect(await isFinalBlock(world.core.chains.get(arbitrum), inclusion)).toBe(true)
      await finalise(origin)
      await stage.expectSettled([order])
    }),
  )
})
