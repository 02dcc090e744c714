import { parseEther, parseUnits } from 'viem'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import type { IntentRequest } from '../../src/domain/request.ts'
import { totalFees } from '../../src/domain/route.ts'
import { approveCall } from '../../src/domain/token-calls.ts'
import { configuredBridges } from '../../src/layers/all.ts'
import { configSchema } from '../../src/layers/config.ts'
import { intentHistory } from '../../src/store/intents.ts'
import { changeProjectBalances } from '../../src/store/projects.ts'
import { listOpenReservations } from '../../src/store/reservations.ts'
import { approve, arbitrum, balanceOf, base, newAccount, nodeOf } from '../support/chains.ts'
import { intentRequest, reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { keepDoing } from './contracts.ts'
import { audit, auditWith, payerWith, progressWhen, sendIntoBridge, setStock } from './fixtures.ts'
import { type LayerZero, lockedDai, messagingFee, startLayerZero } from './layerzero-network.ts'

let world: World
let layerZero: LayerZero
const [from, to] = [() => world.chain(base), () => world.chain(arbitrum)]
const omniOn = (chainId: number) => layerZero.ends[chainId].omni

beforeAll(async () => {
  world = await startWorld({
    chainIds: [base, arbitrum],
    async configure(config, devnet) {
      layerZero = await startLayerZero(config, devnet)
      config.pricing = { layerTimeoutMs: 20_000 }
    },
  })
}, 180_000)

afterAll(() => world?.stop())

function transferOf(token: string, amount?: bigint, [origin, destination] = [base, arbitrum]): Partial<IntentRequest> {
  return {
    destinationChainId: destination,
    outputs: [{ token, amount }],
    sources: { allow: [{ chainId: origin, token }], deny: [] },
    layers: { include: ['OFT'] },
  }
}
const plan = (payer: { address: `0x${string}` }, changes: Partial<IntentRequest>) =>
  world.core.router.plan(intentRequest(world, payer, changes))

async function holderOfOmni(amount: bigint) {
  const payer = await payerWith(from(), {})
  await layerZero.mintOmni(from(), payer.address, amount)
  await approve(from(), payer, omniOn(base))
  return payer
}

async function completeOverOft(payer: ReturnType<typeof newAccount>, changes: Partial<IntentRequest>) {
  const route = await sendIntoBridge(world, payer, changes)
  await layerZero.relayAll()
  return reach(world, route.id, 'COMPLETED')
}

async function stagesOf(id: string) {
  const stages = (await intentHistory(world.core.db, id)).flatMap(({ progress }) => progress.bridge?.stage ?? [])
  return stages.filter((stage, index) => stage !== stages[index - 1])
}

describe('an intent over an OFT', () => {
  it('passes each stage as the chains show it, across restarts, with zero inventory', async () => {
    world.config.chains[0].finalityDepth = 30
    await world.restart()
    const payer = await holderOfOmni(parseEther('150'))
    const coinBefore = await balanceOf(from(), 'ETH', world.treasury)
    const route = await sendIntoBridge(world, payer, { ...transferOf('OMNI', parseEther('100')), layers: undefined })
    const packet = await layerZero.lastPacket(from())
    const stageIs = (stage: string) => progressWhen(world, route.id, ({ bridge }) => bridge?.stage === stage)
    expect((await stageIs('source-confirmed')).bridge?.reference).toBe(packet.guid)

    await nodeOf(from()).mine({ blocks: 30 })
    await stageIs('inflight')
    world.config.chains[0].finalityDepth = 1
    await world.restart()
    await layerZero.verify(packet)
    expect((await stageIs('delivering')).status).toBe('PENDING')
    expect(await balanceOf(to(), omniOn(arbitrum), payer.address)).toBe(0n)

    await world.server.stop()
    const receipt = await layerZero.execute(packet)
    await world.restart()
    expect((await reach(world, route.id, 'COMPLETED')).progress.fill?.txHash).toBe(receipt.transactionHash)
    expect(await stagesOf(route.id)).toEqual(['source-confirmed', 'inflight', 'delivering'])
    const paid = route.origins[0].inputs[0].amount
    expect(await balanceOf(from(), omniOn(base), payer.address)).toBe(parseEther('150') - paid)
    expect(await balanceOf(to(), omniOn(arbitrum), payer.address)).toBe(parseEther('100'))
    // The treasury advanced the messaging fee, worth $0.30, and was paid back in the token.
    expect(coinBefore - (await balanceOf(from(), 'ETH', world.treasury))).toBe(messagingFee)
    expect(await balanceOf(from(), omniOn(base), world.treasury)).toBe(paid - parseEther('100'))
    expect(paid - parseEther('100')).toBeGreaterThan(parseEther('0.3'))
    expect(await listOpenReservations(world.core.db)).toEqual([])
  })

  it('follows a sending that a reorg undoes, and delivers once', async () => {
    world.config.chains[0].finalityDepth = 5
    await world.restart()
    const payer = await holderOfOmni(parseEther('50'))
    const sentBefore = (await layerZero.packets(from())).length
    const route = await sendIntoBridge(world, payer, transferOf('OMNI', parseEther('10')))
    const first = (await progressWhen(world, route.id, () => true)).origins[0].claim
    await nodeOf(from()).request({ method: 'anvil_reorg', params: [1, []] } as never)
    const stopMining = keepDoing(() => nodeOf(from()).mine({ blocks: 1 }))
    const { origins } = await progressWhen(world, route.id, ({ bridge }) => bridge?.stage === 'inflight')
    await stopMining()
    expect(origins[0].claim?.blockNumber).toBeGreaterThan(first?.blockNumber ?? Number.POSITIVE_INFINITY)
    expect(await layerZero.packets(from())).toHaveLength(sentBefore + 1)
    await layerZero.relayAll()
    await reach(world, route.id, 'COMPLETED')
    expect(await balanceOf(from(), omniOn(base), payer.address)).toBe(
      parseEther('50') - route.origins[0].inputs[0].amount,
    )
    expect(await balanceOf(to(), omniOn(arbitrum), payer.address)).toBe(parseEther('10'))
    world.config.chains[0].finalityDepth = 1
    await world.restart()
  })

  it('rounds an exact output up to the shared decimals', async () => {
    const payer = await holderOfOmni(parseEther('20'))
    const { route } = await completeOverOft(payer, transferOf('OMNI', parseEther('10') + 1n))
    expect(route.target.tokenOut[0].amount).toBe(parseEther('10.000001'))
    expect(await balanceOf(to(), omniOn(arbitrum), payer.address)).toBe(parseEther('10.000001'))
  })

  it('sends more through an OFT that keeps a fee, and shows that fee', async () => {
    const payer = await holderOfOmni(parseEther('1100'))
    await layerZero.setOmniFee(from(), 100)
    const { route } = await completeOverOft(payer, transferOf('OMNI', parseEther('990')))
    await layerZero.setOmniFee(from(), 0)
    expect(await balanceOf(to(), omniOn(arbitrum), payer.address)).toBe(parseEther('990'))
    expect(await balanceOf(from(), omniOn(base), payer.address)).toBe(parseEther('110') - totalFees(route.cost.fees))
    // 1% of 1,000, and the messaging fee with its margin.
    expect(route.cost.fees.bridge.usd).toBe(parseEther('10.33'))
  })

  it('leaves only dust behind in a max-out through adapters, from 18 decimals to 6', async () => {
    const held = parseEther('100') + 123_456_789n
    const payer = await payerWith(from(), { DAI: held })
    const locked = () => balanceOf(from(), 'DAI', layerZero.ends[base].daiAdapter)
    const [lockedBefore, earnedBefore] = [await locked(), await balanceOf(from(), 'DAI', world.treasury)]
    const { route } = await completeOverOft(payer, transferOf('DAI'))
    const delivered = await balanceOf(to(), 'DAI', payer.address)
    const dust = await balanceOf(from(), 'DAI', payer.address)
    expect(delivered).toBe(route.target.tokenOut[0].amount)
    expect(dust).toBeLessThan(10n ** 12n)
    expect((await locked()) - lockedBefore).toBe(delivered * 10n ** 12n)
    expect((await balanceOf(from(), 'DAI', world.treasury)) - earnedBefore).toBe(held - dust - delivered * 10n ** 12n)
  })

  it('takes an exact input whole, though the adapter carries only six decimals', async () => {
    const amount = parseEther('100') + 123_456_789n
    const payer = await payerWith(from(), { DAI: amount + 5n })
    const exactInput = { chainId: base, token: 'DAI', amount }
    const { route } = await completeOverOft(payer, { ...transferOf('DAI'), exactInput })
    expect(await balanceOf(from(), 'DAI', payer.address)).toBe(5n)
    expect(await balanceOf(to(), 'DAI', payer.address)).toBe(route.target.tokenOut[0].amount)
  })

  it('goes from 6 decimals to 18, with every fee sponsored', async () => {
    await world.core.db.write((tx) => changeProjectBalances(tx, world.projectId, { sponsorBudget: 100_000_000 }))
    const payer = await payerWith(to(), { DAI: parseUnits('25', 6) })
    const sponsorship = { gas: true, bridge: true, swap: true, protocol: true }
    await completeOverOft(payer, { ...transferOf('DAI', undefined, [arbitrum, base]), sponsorship })
    expect(await balanceOf(to(), 'DAI', payer.address)).toBe(0n)
    expect(await balanceOf(from(), 'DAI', payer.address)).toBe(parseEther('25'))
  })

  it('raises an alert and a finding while it is overdue, and is audited against its own GUID', async () => {
    const payer = await holderOfOmni(parseEther('50'))
    const earlier = await completeOverOft(payer, transferOf('OMNI', parseEther('5')))
    world.config.bridges = { overdueSeconds: 1 }
    await world.restart()
    const { id } = await sendIntoBridge(world, payer, transferOf('OMNI', parseEther('5')))
    const subject = `intent ${id}`
    await until(() => world.logLines.some((line) => line.includes('bridge-overdue') && line.includes(id)), 'the alert')
    expect(await audit(world)).toEqual([{ subject, problem: expect.stringContaining('overdue') }])

    await layerZero.relayAll()
    await reach(world, id, 'COMPLETED')
    expect(await audit(world)).toEqual([])
    expect(await auditWith(world, id, (truth) => ({ ...truth, fill: earlier.progress.fill }))).toEqual([
      { subject, problem: expect.stringContaining('recorded as delivered') },
    ])
  })
})

describe('the router with an OFT', () => {
  it('is limited by what the adapter on the destination has locked', async () => {
    const payer = await payerWith(from(), { DAI: parseEther(lockedDai) * 2n })
    const locked = await balanceOf(to(), 'DAI', layerZero.ends[arbitrum].daiAdapter)
    const split = await world.core.router.split(arbitrum, [{ token: 'DAI', amount: locked + 7n }], { include: ['OFT'] })
    expect([split.parts.flat(), split.unfillable].map(([{ amount }]) => amount)).toEqual([locked, 7n])
    expect(await plan(payer, transferOf('DAI', locked))).toHaveLength(1)
    await expect(plan(payer, transferOf('DAI', locked + 1n))).rejects.toMatchObject({
      code: 'insufficient-liquidity',
      context: { available: `${locked}` },
    })
  })

  it('offers nothing with calls, to a peer that is not the configured one, or without coin for the fee', async () => {
    const payer = await holderOfOmni(parseEther('50'))
    const request = transferOf('OMNI', parseEther('5'))
    const calls = [approveCall(omniOn(arbitrum), payer.address, 0n)]
    await expect(plan(payer, { ...request, calls })).rejects.toMatchObject({ code: 'no-route' })

    await layerZero.setPeer(to(), 'omni', newAccount().address)
    await expect(plan(payer, request)).rejects.toMatchObject({ code: 'no-route' })
    expect(world.logLines.join()).toContain('has another token or peer')
    await layerZero.setPeer(to(), 'omni')

    await setStock(from(), 'ETH', messagingFee - 1n)
    await expect(plan(payer, request)).rejects.toThrow("lacks the native coin for OFT's messaging fee")
    await setStock(from(), 'ETH', parseEther('1'))
    expect(await plan(payer, request)).toHaveLength(1)
  })

  it('does not start with an OFT for a token that the chain does not list', async () => {
    const config = structuredClone(world.config)
    config.chains[1].tokens = config.chains[1].tokens.filter(({ symbol }) => symbol !== 'OMNI')
    expect(() => configuredBridges(configSchema.parse(config))).toThrow('chains[1].bridges.layerZero.ofts[0].token')
  })

  it('refuses a max-out that its fees would eat', async () => {
    const payer = await holderOfOmni(parseEther('0.2'))
    await expect(plan(payer, transferOf('OMNI'))).rejects.toMatchObject({ code: 'insufficient-balance' })
  })
})
