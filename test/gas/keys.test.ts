import { parseEther, parseGwei } from 'viem'
import { describe, expect, test } from 'vitest'
import { devServerKeys } from '../../src/cli/wiring/dev-project.ts'
import { mint } from '../../src/devnet/controls.ts'
import { sum } from '../../src/domain/money.ts'
import { actionsOf, queueActions } from '../../src/store/actions.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { listOpenReservations } from '../../src/store/reservations.ts'
import { type Order, type Stage, senderKeys, staged, swallowSends } from '../faults/stage.ts'
import { arbitrum, balanceOf, base, fund, newAccount, usdc } from '../support/chains.ts'
import { intentRequest, reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { newUser, sponsored } from '../wallet/fixtures.ts'
import { closed, dearGas, guzzler, keyBalances, keysHold, noRefills, setKeys, withGas } from './fixtures.ts'

function queue({ world }: Stage, owner: string, action) {
  return world.core.db.write((tx) =>
    queueActions(tx, [{ owner, kind: 'own', name: 'run', chainId: arbitrum, ...action }]),
  )
}

const stateOf = async ({ world }: Stage, owner: string) => (await actionsOf(world.core.db, owner))[0].state

describe.concurrent("the keys' gas", () => {
  test(
    '16 heavy intents cannot use up the gas that a 50,000 USDC release needs',
    staged(noRefills, async (stage) => {
      const { origin, destination, world } = stage
      const [whale, spender] = [newAccount(), newAccount()]
      await fund(origin.chain, whale, { USDC: usdc(51_000) })
      await fund(origin.chain, spender, { USDC: usdc(1000) })
      await setKeys(origin, '0.025')
      const stock = () => balanceOf(origin.chain, 'USDC', world.treasury)
      const before = await stock()

      await destination.node.setAutomine(false)
      const large = await stage.send(await stage.prepare({ outputs: [{ token: 'USDC', amount: usdc(50_000) }] }, whale))
      await stage.escrowed(large)
      const heavy = { ...(await guzzler(origin)), destinationChainId: base, outputs: [] }
      const served: Order[] = []
      for (let round = 0; round < 16; round++) {
        const order = await stage
          .prepare(heavy, spender)
          .then(stage.send)
          .catch((error) => void expect(error).toMatchObject({ code: 'lane-closed', context: { chainId: base } }))
        if (order) served.push(order)
        if (order) await reach(world, order.id, 'COMPLETED')
      }
      expect(served.length).toBeGreaterThan(1)
      expect(served.length).toBeLessThan(16)

      // Whatever else empties them, keys under `minGasBalance` still send a release.
      await setKeys(origin, '0.0015', '0')
      await until(() => stage.alerts().filter((name) => name === 'key-low-gas').length === 2)
      await destination.node.setAutomine(true)
      await stage.whileMining(reach(world, large.id, 'COMPLETED'))
      expect(await balanceOf(destination.chain, 'USDC', large.recipient)).toBe(usdc(50_000))
      expect(await stock()).toBe(before + sum([large, ...served].map((order) => order.paid)))
      expect(await balanceOf(origin.chain, 'USDC', origin.chain.contracts.escrow)).toBe(0n)
    }),
  )

  test(
    'work that is queued already stops at the reserve, and every escrow is then released',
    staged({ ...noRefills, chain: { minGasBalance: 0 } }, async (stage) => {
      const { origin, destination, world } = stage
      const orders = await Promise.all(Array.from({ length: 6 }, () => stage.prepare()))
      await destination.node.setAutomine(false)
      for (const order of orders) await stage.escrowed(await stage.send(order))
      await until(async () => (await Promise.all(orders.map(stage.actionNames))).every((names) => names.length === 2))
      await setKeys(origin, '0.008', '0')
      await world.restart()
      // Each burns its whole cap, and together they would take several times what the key holds.
      const burn = { chainId: base, gas: 300_000n, calls: [{ to: newAccount().address, value: 0n, data: '0x01' }] }
      await origin.node.setCode({ address: burn.calls[0].to, bytecode: '0xfe' })
      for (let index = 0; index < 60; index++) await queue(stage, `test:${index}`, burn)
      await stage.alerted('gas-reserve-reached')
      expect([await stateOf(stage, 'test:0'), await stateOf(stage, 'test:59')]).toEqual(['final', 'queued'])
      await expect(stage.prepare()).rejects.toMatchObject(closed(base, 'gas-reserved'))
      await destination.node.setAutomine(true)
      await stage.whileMining(stage.expectSettled(orders))
    }),
  )

  test(
    'work that costs more than a key holds is not signed with it, and blocks nothing',
    staged(noRefills, async (stage) => {
      const { destination } = stage
      const heavy = await guzzler(destination)
      await setKeys(destination, '0.004', '1')
      const large = await stage.order(heavy)
      const { progress } = await reach(stage.world, large.id, 'COMPLETED')
      const { from } = await destination.node.getTransaction({ hash: progress.fill.txHash })
      expect(from).toBe(senderKeys[1].address.toLowerCase())
      expect((await keyBalances(destination))[0]).toBe(parseEther('0.004'))

      await setKeys(destination, '0.004')
      await expect(stage.prepare(heavy)).rejects.toMatchObject(closed(arbitrum, 'gas-too-low'))
      await stage.world.restart()
      await queue(stage, 'test:heavy', { calls: heavy.calls, gas: 5_000_000n })
      await stage.expectSettled([large, await stage.order()])
      expect(await stateOf(stage, 'test:heavy')).toBe('queued')
      expect(await destination.node.getTxpoolStatus()).toEqual({ pending: 0, queued: 0 })
    }),
  )

  test(
    'with no gas on the destination a quote is refused, also by a process without keys, until there is some',
    staged(dearGas, async (stage) => {
      const { world, origin, destination } = stage
      const first = await stage.order()
      await reach(world, first.id, 'COMPLETED')
      const quoted = await stage.prepare()
      const api = await world.startPeer({ role: 'api', keys: { ...devServerKeys(world.devnet), senders: [] } })
      try {
        await setKeys(destination, '0')
        const refusal = closed(arbitrum, 'no-gas')
        await expect(stage.prepare()).rejects.toMatchObject(refusal)
        await expect(stage.send(quoted)).rejects.toMatchObject(refusal)
        await expect(api.core.router.quote(intentRequest(world, quoted.payer))).rejects.toMatchObject(refusal)
      } finally {
        await api.stop()
      }
      await setKeys(origin, '0')
      const { client } = await newUser(world)
      const calls = [{ to: newAccount().address, data: '0x' as const }]
      await expect(client.prepareCalls({ calls, capabilities: sponsored(world) })).rejects.toThrow(
        /no sender key has gas/,
      )
      await Promise.all([origin, destination].map((side) => setKeys(side, '1')))
      await stage.expectSettled([first, await stage.send(quoted)])
    }),
  )

  test(
    'a fee is not raised past what its key holds',
    staged(noRefills, async (stage) => {
      const { node, proxy } = stage.destination
      await setKeys(stage.destination, '0.0021')
      await stage.world.restart()
      const offers = swallowSends(proxy)
      const order = await stage.order()
      await offers.first()
      await stage.whileMining(stage.alerted('key-low-gas'))
      expect(new Set(offers.sent.map((offer) => offer.maxFeePerGas)).size).toBeGreaterThan(1)
      expect(offers.sent.every((offer) => offer.gas * offer.maxFeePerGas <= parseEther('0.0021'))).toBe(true)
      await node.setNextBlockBaseFeePerGas({ baseFeePerGas: parseGwei('0.1') })
      offers.stop()
      await stage.expectSettled([order])
    }),
  )

  test(
    "a transaction whose key was drained after signing gives up its nonce, at no cost to the payer's budget",
    staged({ ...noRefills, chain: { blockTimeMs: 100 } }, async (stage) => {
      const { destination, world } = stage
      const held = swallowSends(destination.proxy)
      const order = await stage.order(await guzzler(destination))
      await held.first()
      await setKeys(destination, '0.004')
      held.stop()
      await stage.expectSettled([], [order])
      expect((await listLosses(world.core.db)).map((loss) => loss.projectId)).toEqual([null, null])
      await stage.expectSettled([await stage.order()], [order])
    }),
  )

  test(
    'the treasury refills the keys, unwraps to do so, and stops at the cap',
    staged(withGas({ refillUsdPerDay: 300 }), async (stage) => {
      const { destination, origin, world } = stage
      const holds = (side, token) => balanceOf(side.chain, token, world.treasury)
      const settled = () => until(async () => (await listOpenReservations(world.core.db)).length === 0)
      await destination.node.setBalance({ address: world.treasury, value: parseEther('0.01') })
      const wrapped = await holds(destination, 'WETH')
      // Both are paused, and one can just pay for a transaction.
      await setKeys(destination, '0.0015', '0')
      await until(async () => (await keyBalances(destination)).every((balance) => balance > parseEther('0.01')))
      await settled()
      const paid = parseEther('0.01') + wrapped - (await holds(destination, 'WETH'))
      expect(await holds(destination, 'ETH')).toBe(0n)
      expect(Number((await keysHold(destination)) - paid) / 1e18).toBeCloseTo(0.0015, 3)

      const capInWei = parseEther('300') / 3000n
      for (let round = 1; !stage.alerts().includes('key-refill-capped'); round++) {
        await setKeys(destination, `0.00300${round}`)
        await until(
          async () =>
            (await keysHold(destination)) > parseEther('0.0061') || stage.alerts().includes('key-refill-capped'),
        )
      }
      const sent = parseEther('0.01') + wrapped - (await holds(destination, 'WETH'))
      expect(sent).toBeLessThanOrEqual(capInWei)
      expect(sent).toBeGreaterThan((capInWei * 9n) / 10n)

      await origin.node.setBalance({ address: world.treasury, value: 0n })
      await origin.node.setCode({ address: origin.chain.tokens.WETH, bytecode: '0x60205ff3' })
      await setKeys(origin, '0.003')
      await stage.alerted('key-refill-unfunded')
      await mint(origin.chain, 'ETH', world.treasury, parseEther('1'))
      await setKeys(origin, '0.0031')
      await until(async () => (await keysHold(origin)) > parseEther('0.02'), 'a refill once the treasury has coin')
    }),
  )
})
