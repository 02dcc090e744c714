import { parseEther } from 'viem'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { mint } from '../../src/devnet/controls.ts'
import {
  backUp,
  delivered,
  depositsOf,
  eventsOf,
  eventTypesOf,
  reach,
  register,
  setUp,
  transfer,
} from '../deposits/fixtures.ts'
import { arbitrum, balanceOf, base, usdc } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Receiver, startReceiver } from '../webhooks/receiver.ts'
import { type Across, startAcross } from './across-network.ts'
import { audit, listBridges, setStock } from './fixtures.ts'
import { type LayerZero, startLayerZero } from './layerzero-network.ts'

let world: World
let across: Across
let layerZero: LayerZero
let receiver: Receiver
const [from, to] = [() => world.chain(base), () => world.chain(arbitrum)]

beforeAll(async () => {
  receiver = await startReceiver()
  world = await startWorld({
    chainIds: [base, arbitrum],
    async configure(config, devnet) {
      across = await startAcross(config, devnet)
      layerZero = await startLayerZero(config, devnet)
      config.pricing = { layerTimeoutMs: 20_000 }
    },
  })
  await listBridges(world)
  for (const token of ['USDC', 'DAI', 'ETH'] as const) await setStock(to(), token, 0n)
  await setUp(world, { webhookUrl: receiver.url, webhookSecret: 'secret' })
}, 180_000)

afterAll(async () => {
  await world?.stop()
  await Promise.all([across?.stop(), receiver?.stop()])
})

const depositBy = (account: string) =>
  until(
    async () => (await across.deposits(from())).find(({ depositor }) => depositor.endsWith(account.slice(2))),
    'the deposit',
  )

it('an OFT deposit reports its three stages in order, across a restart', async () => {
  const { address: account, recipient } = await register(world, { token: 'DAI' })
  await mint(from(), 'DAI', account, parseEther('100'))
  await eventsOf(receiver, account, 4)
  const packet = await layerZero.lastPacket(from())
  await world.restart()
  await layerZero.verify(packet)
  await eventsOf(receiver, account, 5)
  const { transactionHash } = await layerZero.execute(packet)
  const [deposit] = await reach(world, account, 'completed')

  const progress = (stage: string) => ({ type: 'bridge-progress', data: { stage, layerZeroGuid: packet.guid } })
  expect(await eventsOf(receiver, account, 6)).toMatchObject([
    { type: 'deposit-received' },
    { type: 'bridge-started', data: { settlementLayer: 'layerzero' } },
    ...['source-confirmed', 'inflight', 'delivering'].map(progress),
    { type: 'bridge-complete', data: { settlementLayer: 'layerzero', destination: { transactionHash } } },
  ])
  const arrived = await balanceOf(to(), 'DAI', recipient)
  expect(`${arrived}`).toBe(deposit.destinationAmount)
  expect(arrived).toBeGreaterThan(usdc(95))
  expect(await balanceOf(from(), 'DAI', account)).toBeLessThan(10n ** 12n)
})

it('a deposit of native coin crosses Across with zero inventory', async () => {
  const { address: account, recipient } = await register(world, { token: 'ETH' })
  await transfer(from(), 'ETH', account, parseEther('1'))
  const deposit = await depositBy(account)
  await across.fill(deposit)
  await reach(world, account, 'completed')
  expect(await eventTypesOf(receiver, account, 3)).toEqual(delivered)
  expect(await balanceOf(to(), 'ETH', recipient)).toBe(deposit.outputAmount)
  expect(deposit.outputAmount).toBeGreaterThan(parseEther('0.99'))
  expect(await Promise.all((['ETH', 'WETH'] as const).map((token) => balanceOf(from(), token, account)))).toEqual([
    0n,
    0n,
  ])
})

it.each(['Across', 'LayerZero'])(
  'a deposit in %s that a restore forgot is followed to its delivery',
  async (bridge) => {
    const token = bridge === 'Across' ? 'USDC' : 'DAI'
    const { address: account, recipient } = await register(world, { token })
    const restore = backUp(world)
    await mint(from(), token, account, bridge === 'Across' ? usdc(100) : parseEther('100'))
    const sourceTxHash = await until(async () => (await depositsOf(world, account))[0]?.sourceTxHash, 'the sending')
    await restore()
    expect(await reach(world, account, 'processing')).toMatchObject([{ sourceTxHash }])

    if (bridge === 'Across') await across.fill(await depositBy(account))
    else {
      const packet = await layerZero.lastPacket(from())
      await layerZero.verify(packet)
      await layerZero.execute(packet)
    }
    const [{ destinationAmount }] = await reach(world, account, 'completed')
    expect(await balanceOf(to(), token, recipient)).toBe(BigInt(destinationAmount))
  },
)

// Last, as it moves a chain's clock.
it('an Across deposit that expires is delayed, and its refund is not taken for a new deposit', async () => {
  const { address: account, recipient } = await register(world)
  await transfer(from(), 'USDC', account, usdc(100))
  const deposit = await depositBy(account)
  await across.expire(deposit)
  await reach(world, account, 'expecting_refund')
  expect(await eventTypesOf(receiver, account, 3)).toEqual(['deposit-received', 'bridge-started', 'bridge-delayed'])
  expect(await balanceOf(from(), 'USDC', account)).toBe(0n)

  // Nothing serves the retry, so the refund stays where it can be seen.
  await world.restart()
  across.api.maxDepositUsd = 0
  await across.refund(deposit)
  await reach(world, account, 'failed')
  expect((await eventsOf(receiver, account, 4))[3]).toMatchObject({
    type: 'bridge-failed',
    data: { errorCode: 'BRIDGE-7' },
  })
  expect(await balanceOf(from(), 'USDC', account)).toBe(deposit.inputAmount)
  expect(await balanceOf(to(), 'USDC', recipient)).toBe(0n)

  // A later transfer shows that the scanner has passed the refund.
  await transfer(from(), 'USDC', account, usdc(7))
  const amounts = async () => (await depositsOf(world, account)).map(({ amount }) => amount)
  await expect.poll(amounts).toContain(`${usdc(7)}`)
  expect(await amounts()).toEqual([`${usdc(100)}`, `${usdc(7)}`])
  expect([await audit(world), await auditDeposits(world.core)]).toEqual([[], []])
})
