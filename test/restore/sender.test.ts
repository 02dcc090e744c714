import { parseEther, parseGwei } from 'viem'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { actionIdOf } from '../../src/domain/ids.ts'
import { actionsOf, queueActions } from '../../src/store/actions.ts'
import { listTransfers } from '../../src/store/rebalancing.ts'
import { startAcross } from '../bridges/across-network.ts'
import { audit, payerWith, progressWhen, setStock } from '../bridges/fixtures.ts'
import { startLayerZero } from '../bridges/layerzero-network.ts'
import { lagging, on, rpcError } from '../faults/rpc-proxy.ts'
import { type Stage, type StageOptions, senderKeys, staged, swallowSends } from '../faults/stage.ts'
import { approve, arbitrum, balanceOf, base, newAccount, usdc } from '../support/chains.ts'
import { quote, reach, submit } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { newUser, sponsored, statusAt, transfer } from '../wallet/fixtures.ts'
import { operatorOf } from './fixtures.ts'

/** As if the backup were restored after their deadlines. It leaves the server with no worker. */
async function expireActions({ world }: Stage) {
  await world.restart({ role: 'api' })
  await world.core.db.write(async ({ sql, tables }) => void (await sql.update(tables.actions).set({ expiresAt: 1 })))
}

async function sentCount({ node }: Stage['origin']) {
  const counts = await Promise.all(senderKeys.map((key) => node.getTransactionCount(key)))
  return counts.reduce((total, count) => total + count)
}

/** A payment that nothing on chain keeps from succeeding twice. */
function payment({ world, destination }: Stage, expiresAt?: number) {
  const payee = newAccount().address
  const calls = [{ to: payee, value: 5n, data: '0x' as const }]
  const action = { owner: `test:${payee}`, kind: 'own', name: 'pay', chainId: arbitrum, calls, gas: 60_000n, expiresAt }
  return {
    id: actionIdOf(action.owner, action.name),
    queue: () => world.core.db.write((tx) => queueActions(tx, [action])),
    received: () => destination.node.getBalance({ address: payee }),
    state: async () => (await actionsOf(world.core.db, action.owner))[0].state,
    when: (state: string) =>
      until(async () => (await actionsOf(world.core.db, action.owner)).find((row) => row.state === state), state),
  }
}

/** A test's body, on a stage that has a bridge. */
function bridged<Bridge>(
  start: (...given: Parameters<NonNullable<StageOptions['configure']>>) => Promise<Bridge>,
  body: (stage: Stage, bridge: Bridge) => Promise<void>,
) {
  let bridge: Bridge
  const configure: StageOptions['configure'] = async (config, devnet) => {
    bridge = await start(config, devnet)
  }
  return staged({ configure }, (stage) => body(stage, bridge))
}

describe.concurrent('after a restore, the sender', () => {
  test(
    'finds a bridge claim and a wallet call that look expired, though the node lags and answers [] at first',
    bridged(startLayerZero, async (stage, layerZero) => {
      const { world, origin, destination } = stage
      const omni = layerZero.ends[base].omni
      const payer = await payerWith(origin.chain, {})
      await layerZero.mintOmni(origin.chain, payer.address, parseEther('150'))
      await approve(origin.chain, payer, omni)
      await world.restart({ role: 'api' })
      const outputs = [{ token: 'OMNI', amount: parseEther('100') }]
      const sources = { allow: [{ chainId: base, token: 'OMNI' }], deny: [] }
      const route = await submit(world, await quote(world, payer, { outputs, sources }), payer)
      const [user, payee] = [await newUser(world, { USDC: usdc(10) }), newAccount().address]
      const calls = [transfer(origin.chain.tokens.USDC, payee, usdc(3))]
      const { id } = await user.client.sendCalls({ calls, capabilities: sponsored(world) })
      const restore = await operatorOf(world).backUp()

      await world.restart()
      const { origins } = await progressWhen(world, route.id, ({ bridge }) => bridge)
      const { receipts } = await statusAt(world, id)
      await restore()
      await expireActions(stage)
      const catchUp = origin.proxy.inject(lagging(3))
      await world.restart()
      await origin.proxy.polled(10)
      origin.proxy.inject(on('eth_getLogs', { result: [] }, 2))
      catchUp()

      await layerZero.relayAll()
      const { progress } = await reach(world, route.id, 'COMPLETED')
      expect(progress.origins[0].claim.txHash).toBe(origins[0].claim.txHash)
      expect(await statusAt(world, id)).toMatchObject({ status: 200, receipts })
      expect(await balanceOf(origin.chain, omni, payer.address)).toBe(
        parseEther('150') - route.origins[0].inputs[0].amount,
      )
      expect(await balanceOf(destination.chain, layerZero.ends[arbitrum].omni, payer.address)).toBe(parseEther('100'))
      expect(await balanceOf(origin.chain, 'USDC', payee)).toBe(usdc(3))
      expect(await audit(world)).toEqual([])
    }),
  )

  test(
    'follows a run that is not final through a reorg, and still drops what never ran',
    staged({ chain: { finalityDepth: 50 } }, async (stage) => {
      const { world, destination } = stage
      const [ran, neverRan] = [payment(stage), payment(stage)]
      await world.restart({ role: 'api' })
      await ran.queue()
      const restore = await operatorOf(world).backUp()
      const before = await destination.node.snapshot()
      await world.restart()
      const { txHash } = (await ran.when('mined')).outcome
      await restore()
      await world.restart({ role: 'api' })
      await neverRan.queue()
      await expireActions(stage)
      await world.restart()
      expect((await ran.when('mined')).outcome.txHash).toBe(txHash)

      await destination.node.revert({ id: before })
      expect((await stage.whileMining(ran.when('final'))).outcome).toMatchObject({ ok: true, txHash })
      await stage.whileMining(neverRan.when('dropped'))
      expect([await ran.received(), await neverRan.received()]).toEqual([5n, 0n])
    }),
  )

  test(
    'finds a stored nonce that was mined under a hash it never saw',
    staged({}, async (stage) => {
      const { world, destination } = stage
      const pay = payment(stage)
      await destination.node.setAutomine(false)
      const held = swallowSends(destination.proxy)
      await pay.queue()
      await held.first()
      await world.server.stop()
      const restore = await operatorOf(world).backUp()
      const known = held.sent.map(({ hash }) => hash)
      await destination.node.setNextBlockBaseFeePerGas({ baseFeePerGas: parseGwei('100') })
      await destination.node.mine({ blocks: 1 })
      await destination.node.setAutomine(true)
      held.stop()
      await world.restart()
      const { txHash } = (await pay.when('final')).outcome
      expect(known).not.toContain(txHash)

      await restore()
      await world.restart()
      expect((await pay.when('final')).outcome).toMatchObject({ ok: true, txHash })
      expect(await pay.received()).toBe(5n)
      expect(stage.alerts()).not.toContain('key-used-elsewhere')
    }),
  )

  test(
    'reports the earlier success of a claim that it sent again while the logs were hidden',
    staged({}, async (stage) => {
      const { world, origin } = stage
      await world.restart({ role: 'api' })
      const order = await stage.order()
      const restore = await operatorOf(world).backUp()
      await world.restart()
      const { txHash } = (await reach(world, order.id, 'COMPLETED')).progress.origins[0].claim
      await restore()
      const sent = await sentCount(origin)
      const show = origin.proxy.inject(on('eth_getLogs', { result: [] }))
      await world.restart()
      await until(async () => (await sentCount(origin)) > sent, 'the claim to be sent again')
      await origin.proxy.polled(8)
      show()
      const claim = await until(async () =>
        (await actionsOf(world.core.db, `intent:${order.id}`)).find(({ state }) => state === 'final'),
      )
      expect(claim).toMatchObject({ name: `claim:${base}`, outcome: { ok: true, txHash } })
      await stage.expectSettled([order])
    }),
  )

  test(
    'sends no second rebalancing transfer while a forgotten one is in flight',
    bridged(startAcross, async (stage, across) => {
      const { world, origin, destination } = stage
      const stock = () =>
        Promise.all([origin, destination].map(({ chain }) => balanceOf(chain, 'USDC', world.treasury)))
      const waits = () => world.logLines.filter((line) => line.includes('that the database has forgotten')).length
      try {
        await Promise.all([setStock(origin.chain, 'USDC', usdc(5000)), setStock(destination.chain, 'USDC', usdc(100))])
        const restore = await operatorOf(world).backUp()
        const targets = [base, arbitrum].map((chainId) => ({ chainId, token: 'USDC', min: 500, target: 1000 }))
        world.config.rebalancing = { intervalMs: 100, targets }
        await world.restart()
        await until(async () => (await across.deposits(origin.chain)).length > 0, 'the transfer')
        await restore()
        await world.restart()
        await until(() => waits() >= 2, 'two plans')
        await across.fillAll()
        await origin.proxy.polled(10)
        expect(await stock()).toEqual([usdc(4100), usdc(999.68)])
        expect(await listTransfers(world.core.db, { limit: 1 })).toEqual([])
      } finally {
        await across.stop()
      }
    }),
  )
})

test(
  'after a minute without logs the sender raises an alert and sends, but drops nothing that may have run',
  staged({}, async (stage) => {
    const { world, destination } = stage
    const [timely, expired] = [payment(stage), payment(stage, 1)]
    await world.restart({ role: 'api' })
    await Promise.all([timely.queue(), expired.queue()])
    let searches = 0
    const show = destination.proxy.inject(
      on('eth_getLogs', ({ params }) => {
        if (JSON.stringify(params).includes(timely.id)) searches++
        return rpcError('logs are not available')
      }),
    )
    await world.restart()
    await until(() => searches > 2, 'the sender to search')
    expect(stage.alerts()).not.toContain('inherited-actions-unchecked')
    expect(await timely.received()).toBe(0n)

    onTestFinished(() => void vi.restoreAllMocks())
    const now = Date.now
    let aheadMs = 60_000
    vi.spyOn(Date, 'now').mockImplementation(() => now() + aheadMs)
    await stage.alerted('inherited-actions-unchecked')
    await timely.when('final')
    expect(await expired.state()).toBe('queued')

    show()
    // It now looks only every ten seconds.
    await until(async () => {
      aheadMs += 500
      await destination.node.mine({ blocks: 1 })
      return (await expired.state()) === 'dropped'
    }, 'the drop')
    expect([await timely.received(), await expired.received()]).toEqual([5n, 0n])
    expect(stage.alerts().filter((name) => name === 'inherited-actions-unchecked')).toHaveLength(1)
  }),
)
