import { parseEther } from 'viem'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { mint } from '../../src/devnet/controls.ts'
import { sum } from '../../src/domain/money.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { scanUnfinished } from '../../src/store/intents.ts'
import { payerWith, sendIntoBridge } from '../bridges/fixtures.ts'
import { type LayerZero, startLayerZero } from '../bridges/layerzero-network.ts'
import { call, ok, reach as reachDeposit, register, setUp, transfer } from '../deposits/fixtures.ts'
import { type Stage, startStage, swallowSends } from '../faults/stage.ts'
import { caip } from '../support/blanc.ts'
import { approve, balanceOf, base, newAccount, usdc } from '../support/chains.ts'
import { quote, reach, submit } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { dearGas, keysHold, overBudget, skipAhead } from './fixtures.ts'

const windowSeconds = 120
const tooMany = { status: 429, body: { error: expect.stringContaining('budget for unpaid gas') } }
let stage: Stage
let layerZero: LayerZero
let atStart: object

const readiness = async () => (await fetch(`${stage.world.url}/readyz`)).json()

beforeAll(async () => {
  stage = await startStage({
    ...dearGas,
    async configure(config, devnet) {
      layerZero = await startLayerZero(config, devnet)
      config.pricing = { layerTimeoutMs: 20_000 }
      // One loss of any size spends a payer's budget.
      config.gas = { refillUsdPerDay: 0, budgets: { windowSeconds, payerGas: 21_000 } }
    },
  })
  atStart = await readiness()
})
afterAll(async () => {
  await stage?.stop()
  vi.restoreAllMocks()
})

/** The payer is charged just what the keys lost, and nobody else's lane closes. */
async function expectCharged(payer: string, keysBefore: bigint) {
  const losses = async () => (await listLosses(stage.world.core.db)).filter((loss) => loss.payer === payer)
  await expect.poll(losses).toHaveLength(1)
  expect(sum((await losses()).map(({ wei }) => wei))).toBe(keysBefore - (await keysHold(stage.origin)))
  expect(await readiness()).toEqual({ ...atStart, ready: true })
  await stage.prepare()
}

test("a deposit's refund counts against its account, whose next refund waits for the window", async () => {
  const { world, origin } = stage
  await setUp(world, { minDepositUsd: 1e9 })
  const { address, recipient } = await register(world)
  for (const amount of [20, 30]) await transfer(origin.chain, 'USDC', address, usdc(amount))
  const [first, second] = await reachDeposit(world, address, 'rejected', 2)
  await setUp(world, { minDepositUsd: null })
  const refund = ({ id }) => call(world, `/deposits/${id}/refund`, { recipient })
  const held = () => Promise.all([address, recipient].map((holder) => balanceOf(origin.chain, 'USDC', holder)))
  const before = await keysHold(origin)
  expect((await refund(first)).status).toBe(200)
  await expectCharged(address, before)
  expect(await refund(second)).toMatchObject(tooMany)
  expect(await held()).toEqual([usdc(50) - BigInt(first.amount), BigInt(first.amount)])

  await skipAhead(stage, windowSeconds + 2)
  expect((await refund(second)).status).toBe(200)
  expect(await held()).toEqual([0n, usdc(50)])
})

test('a gasless pull that fails counts against its owner, whose next permit waits for the window', async () => {
  const { world, origin, destination } = stage
  const { address, recipient } = await register(world)
  const owner = await payerWith(origin.chain, { USDC: usdc(50) })
  async function permit() {
    const asked = { account: address, sourceChain: caip(base), token: 'USDC', amount: usdc(50), owner: owner.address }
    const { typedData, ...terms } = (await ok(world, '/deposits/permit/prepare', asked)).authorization
    return call(world, '/deposits/permit', { ...asked, ...terms, signature: await owner.signTypedData(typedData) })
  }
  const before = await keysHold(origin)
  const held = swallowSends(origin.proxy)
  expect((await permit()).status).toBe(202)
  await held.first()
  await transfer(origin.chain, 'USDC', newAccount().address, usdc(50), owner)
  held.stop()
  await stage.whileMining(expectCharged(owner.address, before))
  await mint(origin.chain, 'USDC', owner.address, usdc(50))
  expect(await permit()).toMatchObject(tooMany)
  expect(await balanceOf(origin.chain, 'USDC', owner.address)).toBe(usdc(50))

  await skipAhead(stage, windowSeconds + 2)
  expect((await permit()).status).toBe(202)
  const [deposit] = await reachDeposit(world, address, 'completed')
  expect(await balanceOf(origin.chain, 'USDC', owner.address)).toBe(0n)
  expect(await balanceOf(destination.chain, 'USDC', recipient)).toBe(BigInt(deposit.destinationAmount))
})

test('a bridge claim that fails counts against its payer, whose next quote waits for the window', async () => {
  const { world, origin, destination } = stage
  const [funds, wanted, { omni }] = [parseEther('150'), parseEther('100'), layerZero.ends[base]]
  const payer = await payerWith(origin.chain, {})
  await layerZero.mintOmni(origin.chain, payer.address, funds)
  await approve(origin.chain, payer, omni)
  const overOft = {
    outputs: [{ token: 'OMNI', amount: wanted }],
    sources: { allow: [{ chainId: base, token: 'OMNI' }], deny: [] },
    layers: { include: ['OFT'] },
  }
  await stage.whileMining(until(async () => (await scanUnfinished(world.core.db)).size === 0))
  const before = await keysHold(origin)
  const held = swallowSends(origin.proxy)
  const { id } = await submit(world, await quote(world, payer, overOft), payer)
  await held.first()
  await approve(origin.chain, payer, omni, undefined, 0n)
  held.stop()
  await stage.whileMining(reach(world, id, 'FAILED'))
  await expectCharged(payer.address, before)
  await approve(origin.chain, payer, omni)
  await expect(quote(world, payer, overOft)).rejects.toMatchObject(overBudget('payer'))
  expect(await balanceOf(origin.chain, omni, payer.address)).toBe(funds)

  await skipAhead(stage, windowSeconds + 2)
  const route = await sendIntoBridge(world, payer, overOft)
  await layerZero.relayAll()
  await reach(world, route.id, 'COMPLETED')
  expect(await balanceOf(origin.chain, omni, payer.address)).toBe(funds - route.origins[0].inputs[0].amount)
  expect(await balanceOf(destination.chain, layerZero.ends[destination.chain.id].omni, payer.address)).toBe(wanted)
})
