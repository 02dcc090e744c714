import { parseEther, parseGwei, recoverTransactionAddress } from 'viem'
import { describe, expect, test } from 'vitest'
import { devServerKeys } from '../../src/cli/wiring/dev-project.ts'
import { actionsOf, queueActions } from '../../src/store/actions.ts'
import { arbitrum, newAccount, receiptOf } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { forwardThen, on, outage, rpcError } from './rpc-proxy.ts'
import { delivered, type Stage, senderKeys, staged, swallowSends } from './stage.ts'

const [key, secondKey] = senderKeys

function useOneKey({ world }: Stage) {
  return world.restart({ keys: { ...devServerKeys(world.devnet), senders: [key] } })
}

async function spendNonce({ destination }: Stage, { raw, nonce }) {
  const sender = await recoverTransactionAddress({ serializedTransaction: raw })
  const account = senderKeys.find(({ address }) => address === sender)
  const fees = { maxFeePerGas: parseGwei('200'), maxPriorityFeePerGas: parseGwei('100') }
  return destination.node.sendTransaction({ account, to: sender, nonce, gas: 21_000n, ...fees })
}

function pooledFill({ destination }: Stage) {
  return until(async () => {
    const [byNonce] = Object.values((await destination.node.getTxpoolContent()).pending)
    return byNonce && Object.values(byNonce)[0]
  }, 'the fill to reach the pool')
}

describe.concurrent('the sender', () => {
  test(
    'a send refused with 429 above nonce 0 leaves no gap',
    staged({}, async (stage) => {
      const { proxy, node } = stage.destination
      await useOneKey(stage)
      const first = await stage.order()
      await reach(stage.world, first.id, 'COMPLETED')
      const before = proxy.count('eth_sendRawTransaction')
      proxy.inject(on('eth_sendRawTransaction', { status: 429 }, 3))
      const refused = await stage.order()
      await until(() => proxy.count('eth_sendRawTransaction') >= before + 3)
      await stage.expectSettled([first, refused, await stage.order(), await stage.order()])
      const fills = await Promise.all(
        [first, refused].map(async (order) =>
          node.getTransaction({ hash: (await stage.progressOf(order)).fill.txHash }),
        ),
      )
      expect(fills.map((fill) => fill.nonce)).toEqual([0, 1])
      expect(await node.getTxpoolStatus()).toEqual({ pending: 0, queued: 0 })
    }),
  )

  test(
    'a fill replaced by a self-transfer is not reported, and is signed anew',
    staged({}, async (stage) => {
      const { node, proxy } = stage.destination
      await node.setAutomine(false)
      const order = await stage.order()
      const fill = await pooledFill(stage)
      const held = swallowSends(proxy)
      await spendNonce(stage, {
        raw: await node.request({ method: 'eth_getRawTransactionByHash', params: [fill.hash] }),
        nonce: Number(fill.nonce),
      })
      await node.mine({ blocks: 1 })
      await stage.alerted('key-used-elsewhere')
      expect(await stage.progressOf(order)).toMatchObject({ status: 'PENDING' })
      expect(await stage.actionNames(order)).toEqual(['claim:8453', 'fill'])
      expect(await stage.received(order)).toBe(0n)
      held.stop()
      await node.setAutomine(true)
      await stage.expectSettled([order])
    }),
  )

  test(
    'a dropped fill is sent again at the same nonce',
    staged({}, async (stage) => {
      const { node } = stage.destination
      await node.setAutomine(false)
      const order = await stage.order()
      const dropped = await pooledFill(stage)
      await node.dropTransaction({ hash: dropped.hash })
      await pooledFill(stage)
      await stage.whileMining(reach(stage.world, order.id))
      await stage.expectSettled([order])
      const mined = await node.getTransaction({ hash: (await stage.progressOf(order)).fill.txHash })
      expect([mined.from, mined.nonce]).toEqual([dropped.from, Number(dropped.nonce)])
    }),
  )

  test(
    'missing receipts and a false "nonce too low" cause no second payment',
    staged({}, async (stage) => {
      const { proxy, node } = stage.destination
      const orders = []
      for (const fault of [
        on('eth_getTransactionReceipt', { result: null }, 3),
        // Long enough for the nonce to look taken by another transaction.
        on('eth_getTransactionReceipt', { result: null }, 10),
        on('eth_sendRawTransaction', forwardThen(rpcError('nonce too low', -32603))),
        on('eth_sendRawTransaction', forwardThen('reset')),
      ]) {
        const remove = proxy.inject(fault)
        orders.push(await stage.order())
        await stage.expectSettled(orders)
        remove()
      }
      expect((await node.getTransactionCount(key)) + (await node.getTransactionCount(secondKey))).toBe(orders.length)
      expect(stage.alerts()).toEqual([])
      expect(stage.world.logLines.join()).not.toContain('keeps failing')
    }),
  )

  for (const dialect of dialects)
    test(
      `a stored fill whose nonce was spent during downtime is signed anew, on ${dialect}`,
      staged({ dialect }, async (stage) => {
        const held = swallowSends(stage.destination.proxy)
        const order = await stage.order()
        const stored = await held.first()
        await stage.world.server.stop()
        held.stop()
        await receiptOf(stage.destination.chain, await spendNonce(stage, stored))
        await stage.world.restart()
        await stage.expectSettled([order])
        expect((await stage.progressOf(order)).fill.txHash).not.toBe(stored.hash)
        expect(stage.alerts()).toEqual(['key-used-elsewhere'])
      }),
    )

  test(
    'a node that hides a run causes no second payment and no false failure',
    staged({}, async (stage) => {
      const { proxy, node } = stage.destination
      const { db } = stage.world.core
      const payee = newAccount().address
      proxy.inject(on('eth_getTransactionReceipt', { result: null }))
      proxy.inject(on('eth_getLogs', { result: [] }))
      const calls = [{ to: payee, value: 5n, data: '0x' as const }]
      await db.write((tx) =>
        queueActions(tx, [
          { owner: 'test:1', kind: 'own', name: 'pay', chainId: arbitrum, calls, gas: 60_000n, once: true },
        ]),
      )
      await stage.alerted('key-used-elsewhere')
      proxy.heal()
      await until(async () => (await actionsOf(db, 'test:1'))[0].state === 'final')
      expect(await actionsOf(db, 'test:1')).toMatchObject([{ state: 'final', outcome: { ok: true } }])
      expect(await node.getBalance({ address: payee })).toBe(5n)
    }),
  )

  test(
    'an origin outage after the fill only delays the release',
    staged({}, async (stage) => {
      stage.destination.proxy.inject(on('eth_sendRawTransaction', () => void stage.origin.proxy.inject(outage), 1))
      const order = await stage.order()
      await reach(stage.world, order.id, 'FILLED')
      await until(() => stage.world.core.chains.get(stage.origin.chain.id).rpc.isDown)
      await stage.polled(stage.origin.proxy, 2)
      expect(await stage.progressOf(order)).toMatchObject({ status: 'FILLED' })
      expect(await stage.received(order)).toBe(delivered)
      stage.origin.proxy.heal()
      await stage.expectSettled([order])
    }),
  )

  test(
    'an underpriced fill is bumped until it is mined',
    staged({}, async (stage) => {
      const { node, proxy } = stage.destination
      const held = swallowSends(proxy)
      const order = await stage.order()
      const first = await held.first()
      await node.setNextBlockBaseFeePerGas({ baseFeePerGas: parseGwei('100') })
      await node.mine({ blocks: 1 })
      held.stop()
      await stage.expectSettled([order])
      const mined = await node.getTransaction({ hash: (await stage.progressOf(order)).fill.txHash })
      expect(mined.nonce).toBe(first.nonce ?? 0)
      expect(mined.maxFeePerGas).toBeGreaterThan(parseGwei('80'))
    }),
  )

  test(
    'bumps stop at the cap, and the first of the hashes is still watched',
    staged({ chain: { maxFeePerGasGwei: 2 } }, async (stage) => {
      const { node, proxy } = stage.destination
      proxy.inject(on('eth_maxPriorityFeePerGas', { result: '0x59682f00' }))
      const offers = swallowSends(proxy)
      const order = await stage.order()
      await stage.whileMining(stage.alerted('fee-cap-reached'))
      const fees = [...new Set(offers.sent.map((offer) => offer.maxFeePerGas))]
      expect(fees.length).toBeGreaterThan(1)
      expect(fees.every((fee) => fee <= parseGwei('2'))).toBe(true)
      await node.sendRawTransaction({ serializedTransaction: offers.sent[0].raw })
      await stage.expectSettled([order])
      expect((await stage.progressOf(order)).fill.txHash).toBe(offers.sent[0].hash)
    }),
  )

  test(
    'a nonce gap is closed with self-transfers',
    staged({}, async (stage) => {
      const { node, proxy } = stage.destination
      const inflated = proxy.inject(on('eth_getTransactionCount', { result: '0x3' }))
      await useOneKey(stage)
      const held = swallowSends(proxy)
      const order = await stage.order()
      expect((await held.first()).nonce).toBe(3)
      inflated()
      held.stop()
      await stage.expectSettled([order])
      expect(await node.getTransactionCount(key)).toBe(4)
    }),
  )

  test(
    'a key low on gas is paused with an alert, and used again once funded',
    staged({ configure: (config) => Object.assign(config, { gas: { refillUsdPerDay: 0 } }) }, async (stage) => {
      const { node } = stage.destination
      const lowAlerts = () => stage.alerts().filter((name) => name === 'key-low-gas').length
      const senderOf = async (order) =>
        (await node.getTransaction({ hash: (await stage.progressOf(order)).fill.txHash })).from
      await node.setBalance({ address: key.address, value: 1n })
      await until(() => lowAlerts() === 1)
      const first = await stage.order()
      await stage.expectSettled([first])
      expect(await senderOf(first)).toBe(secondKey.address.toLowerCase())

      const second = await stage.prepare()
      await stage.origin.node.setAutomine(false)
      await stage.send(second)
      await node.setBalance({ address: secondKey.address, value: 1n })
      await until(() => lowAlerts() === 2)
      await stage.origin.node.setAutomine(true)
      await stage.whileMining(stage.escrowed(second))
      await node.setBalance({ address: key.address, value: parseEther('1') })
      await stage.expectSettled([first, second])
      expect(await senderOf(second)).toBe(key.address.toLowerCase())
    }),
  )
})
