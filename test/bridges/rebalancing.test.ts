import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseEther, parseUnits } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { hasCode } from '../../src/domain/errors.ts'
import { sum } from '../../src/domain/money.ts'
import type { IntentRequest } from '../../src/domain/request.ts'
import type { TransferStatus } from '../../src/domain/transfer.ts'
import { checkReservations } from '../../src/engine/audit/reservation-check.ts'
import { configuredBridges } from '../../src/layers/all.ts'
import type { ConfigInput } from '../../src/layers/config.ts'
import { advanceTransfer, listTransfers, openTransfers } from '../../src/store/rebalancing.ts'
import { listOpenReservations } from '../../src/store/reservations.ts'
import { rebalanceOnce } from '../../src/treasury/rebalancing/job.ts'
import { planRebalancing } from '../../src/treasury/rebalancing/plan.ts'
import { readStock } from '../../src/treasury/rebalancing/stock.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { complete, quote } from '../support/intents.ts'
import { spawnBelay, spawnServer } from '../support/process.ts'
import { until } from '../support/until.ts'
import type { World } from '../support/world.ts'
import type { Across } from './across-network.ts'
import { audit, payerWith, setStock } from './fixtures.ts'
import { type LayerZero, messagingFee } from './layerzero-network.ts'
import { startBridgedWorld } from './world.ts'

type Rebalancing = NonNullable<ConfigInput['rebalancing']>

let world: World
let across: Across
let layerZero: LayerZero
const [rich, poor] = [() => world.chain(base), () => world.chain(arbitrum)]

beforeAll(async () => {
  ;({ world, across, layerZero } = await startBridgedWorld())
}, 180_000)

afterEach(() => world.server.stop())

afterAll(async () => {
  await world?.stop()
  await across?.stop()
})

const onBoth = (token: string) => [base, arbitrum].map((chainId) => ({ chainId, token, min: 500, target: 1000 }))
const stockOf = (token: 'USDC' | 'DAI') =>
  Promise.all([rich(), poor()].map((chain) => balanceOf(chain, token, world.treasury)))
const deps = () => ({ ...world.core, bridges: configuredBridges(world.core.config) })
const transfers = () => listTransfers(world.core.db, { limit: 1000 })
const settled = () => until(async () => (await openTransfers(world.core.db)).length === 0, 'transfers to end')
const newestIs = (status: TransferStatus) =>
  until(
    async () => (await transfers()).slice(0, 1).find(({ progress }) => progress.status === status),
    `a transfer that is ${status}`,
  )

async function run(rebalancing: Rebalancing, role: 'both' | 'api' = 'both') {
  world.config.rebalancing = { intervalMs: 100, ...rebalancing }
  await world.restart({ role })
}

async function setUsdc(onRich: number, onPoor: number) {
  await world.server.stop()
  await Promise.all([setStock(rich(), 'USDC', usdc(onRich)), setStock(poor(), 'USDC', usdc(onPoor))])
}

describe('rebalancing', () => {
  const fromInventory = (amount: bigint): Partial<IntentRequest> => ({
    outputs: [{ token: 'USDC', amount }],
    recipient: { address: recipient, type: 'eoa', setupOps: [], delegations: [] },
    layers: { include: ['INVENTORY'] },
  })
  const recipient = newAccount().address

  it("lets a one-way flow of ten times the destination's inventory complete, across a restart", async () => {
    await setUsdc(1000, 1000)
    await run({ targets: onBoth('USDC') })
    const payer = await payerWith(rich(), { USDC: usdc(20_000) })
    const stopFilling = across.keepFilling()
    const onceStocked = (error: unknown) => {
      if (!hasCode(error, 'insufficient-liquidity')) throw error
    }
    const paid: bigint[] = []
    for (let sent = 0; sent < 12; sent++) {
      const { route } = await until(() => complete(world, payer, fromInventory(usdc(850))).catch(onceStocked), 'stock')
      paid.push(route.origins[0].inputs[0].amount)
      if (sent === 5) await world.restart()
    }
    await until(async () => (await stockOf('USDC'))[1] >= usdc(500), 'the last top-up')
    await settled()
    await stopFilling()

    expect(await balanceOf(poor(), 'USDC', recipient)).toBe(usdc(10_200))
    expect(await balanceOf(rich(), 'USDC', payer.address)).toBe(usdc(20_000) - sum(paid))
    const deposits = await across.deposits(rich())
    expect(deposits).toHaveLength((await transfers()).length)
    expect(await across.deposits(poor())).toEqual([])
    expect(await stockOf('USDC')).toEqual([
      usdc(1000) + sum(paid) - sum(deposits.map((deposit) => deposit.inputAmount)),
      usdc(1000) - usdc(10_200) + sum(deposits.map((deposit) => deposit.outputAmount)),
    ])
    expect((await stockOf('USDC'))[0]).toBeGreaterThanOrEqual(usdc(1000))
    expect(await listOpenReservations(world.core.db)).toEqual([])
  })

  it('sends once when the process is killed with the transfer unmined, and counts it in flight', async () => {
    await setUsdc(5000, 100)
    const node = nodeOf(rich())
    const earlier = (await across.deposits(rich())).length
    await node.setAutomine(false)
    world.config.rebalancing = { intervalMs: 100, targets: onBoth('USDC') }
    const doomed = await spawnServer(world.config, { DATABASE_URL: world.database.url })
    await until(async () => (await node.getTxpoolStatus()).pending > 0, 'the transfer to be sent')
    await doomed.stop('SIGKILL')
    await node.setAutomine(true)
    await node.mine({ blocks: 1 })

    await world.restart()
    const { plan } = await newestIs('in-flight')
    await rebalanceOnce(deps(), { dryRun: false })
    await expect.poll(() => checkReservations(world.core.db)).toEqual([])
    expect((await readStock(world.core)).stocks.map(({ free, incoming }) => [free, incoming])).toEqual([
      [usdc(4100), 0n],
      [usdc(100), plan.to.amount],
    ])
    await across.fillAll()
    await settled()
    expect(await across.deposits(rich())).toHaveLength(earlier + 1)
    // $0.05 and 3 bps of 900.
    expect(await stockOf('USDC')).toEqual([usdc(4100), usdc(999.68)])
  })

  it('starts one transfer when several workers plan at once, and keeps its funds from intents', async () => {
    await setUsdc(5000, 100)
    await run({ targets: onBoth('USDC'), maxTransferUsd: 600 }, 'api')
    await Promise.all([1, 2, 3].map(() => rebalanceOnce(deps(), { dryRun: false })))
    expect((await openTransfers(world.core.db)).map(({ plan }) => plan.from.amount)).toEqual([usdc(600)])
    const split = await world.core.router.split(base, [{ token: 'USDC', amount: usdc(5000) }], {
      include: ['INVENTORY'],
    })
    expect(split.unfillable.map(({ amount }) => amount)).toEqual([usdc(600)])

    await world.restart()
    await newestIs('in-flight')
    await across.fillAll()
    await settled()
    expect(await stockOf('USDC')).toEqual([usdc(4400), usdc(699.77)])
  })

  it('sends nothing in a dry run or above the cost cap, and the command shows the plan', async () => {
    await setUsdc(5000, 100)
    await run({ targets: onBoth('USDC'), dryRun: true })
    const recorded = (await transfers()).length
    await until(() => world.logLines.filter((line) => line.includes('Dry run')).length > 1, 'two dry runs')

    const cwd = mkdtempSync(join(tmpdir(), 'belay-rebalance-'))
    writeFileSync(join(cwd, 'belay.jsonc'), JSON.stringify(world.config))
    const env = { DATABASE_URL: world.database.url }
    const [json, text] = await Promise.all(
      [['--json'], []].map((flags) => spawnBelay(['rebalance', ...flags], { cwd, env }).exited),
    ).finally(() => rmSync(cwd, { recursive: true }))
    expect(JSON.parse(json.stdout).due).toMatchObject([
      { means: 'ACROSS', from: { chainId: base, amount: '900000000' }, to: { chainId: arbitrum, amount: '899680000' } },
    ])
    expect(text.stdout).toMatch(/ACROSS +900 USDC on 8453 +899\.68 USDC on 42161/)

    await run({ targets: onBoth('USDC'), maxCostBps: 3 })
    await until(() => world.logLines.some((line) => line.includes('maxCostBps allows $0.2700')), 'the refusal')
    expect(await transfers()).toHaveLength(recorded)
    expect(await stockOf('USDC')).toEqual([usdc(5000), usdc(100)])
  })

  it('moves a token through its OFT, between different decimals', async () => {
    await Promise.all([setStock(rich(), 'DAI', parseEther('1700') + 5n), setStock(poor(), 'DAI', 0n)])
    const coin = await balanceOf(rich(), 'ETH', world.treasury)
    await run({ targets: onBoth('DAI') })
    const { progress } = await newestIs('in-flight')
    expect(progress.reference).toBe((await layerZero.lastPacket(rich())).guid)
    await world.restart()
    await layerZero.relayAll()
    await settled()
    expect(await stockOf('DAI')).toEqual([parseEther('1000') + 5n, parseUnits('700', 6)])
    expect(coin - (await balanceOf(rich(), 'ETH', world.treasury))).toBe(messagingFee)
  })

  it('unwraps what payers paid, and brings the rest of the native coin from another chain', async () => {
    await Promise.all([setStock(rich(), 'ETH', parseEther('20')), setStock(poor(), 'ETH', 0n)])
    await Promise.all([setStock(rich(), 'WETH', 0n), setStock(poor(), 'WETH', parseEther('3'))])
    const coinOn = (chainId: number) => ({ chainId, token: 'eth', min: 8, target: 10 })
    await run({ targets: [coinOn(base), coinOn(arbitrum), { chainId: arbitrum, token: 'WETH', min: 0, target: 1 }] })
    const stopFilling = across.keepFilling()
    await until(async () => (await balanceOf(poor(), 'ETH', world.treasury)) > parseEther('9.99'), 'the coin')
    await settled()
    await stopFilling()
    const { outputAmount } = await across.lastDeposit(rich())
    expect(await balanceOf(rich(), 'ETH', world.treasury)).toBe(parseEther('12'))
    expect(await balanceOf(poor(), 'ETH', world.treasury)).toBe(parseEther('2') + outputAmount)
    expect(await balanceOf(poor(), 'WETH', world.treasury)).toBe(parseEther('1'))
  })

  it('leans the spread toward flows that restore the balance', async () => {
    await setUsdc(5000, 500)
    await run({ targets: onBoth('USDC'), spreadLeanBps: 4 }, 'api')
    const spreadOn = async (origin: typeof rich, destination: typeof rich) => {
      const route = await quote(world, await payerWith(origin(), { USDC: usdc(200) }), {
        ...fromInventory(usdc(100)),
        destinationChainId: destination().id,
        sources: { allow: [{ chainId: origin().id }], deny: [] },
      })
      return route.cost.fees.bridge.usd
    }
    expect([await spreadOn(rich, poor), await spreadOn(poor, rich)]).toEqual([parseEther('0.07'), parseEther('0.01')])
  })

  it('refuses to start with a target for a token that is not configured', async () => {
    await expect(run({ targets: [{ chainId: base, token: 'PEPE', min: 1, target: 2 }] })).rejects.toThrow(
      'rebalancing.targets[0]: no chain 8453 with PEPE is configured.',
    )
  })

  // Last, as it moves a chain's clock.
  it('sends no more while an expired transfer awaits its refund, and passes the audit', async () => {
    await setUsdc(5000, 100)
    await run({ targets: onBoth('USDC') })
    const { id } = await newestIs('in-flight')
    const deposit = await across.lastDeposit(rich())
    await across.expire(deposit)
    await newestIs('awaiting-refund')
    const plan = await planRebalancing(deps())
    expect(plan.stocks.map(({ incoming, awaitingRefund }) => [incoming, awaitingRefund])).toEqual([
      [0n, usdc(900)],
      [0n, 0n],
    ])
    expect([plan.due, plan.skipped[0].reason]).toEqual([[], 'An earlier ACROSS transfer awaits its refund.'])

    await run({ targets: onBoth('USDC'), dryRun: true })
    await across.refund(deposit)
    const refunded = await newestIs('refunded')
    expect(refunded.id).toBe(id)
    expect(await stockOf('USDC')).toEqual([usdc(5000), usdc(100)])
    expect((await planRebalancing(deps())).due).toHaveLength(1)

    expect(await audit(world)).toEqual([])
    await advanceTransfer(world.core.db, refunded, { ...refunded.progress, status: 'arrived' }, world.treasury)
    expect(await audit(world)).toEqual([
      { subject: `transfer ${id}`, problem: expect.stringContaining('as delivered') },
    ])
  })
})
