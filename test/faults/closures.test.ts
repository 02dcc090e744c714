import { encodeFunctionData, erc20Abi, maxUint256, parseEther, parseGwei, zeroHash } from 'viem'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { checkLanes } from '../../src/cli/doctor/lanes.ts'
import { mint, setPrice } from '../../src/devnet/controls.ts'
import { usdFromNumber } from '../../src/domain/money.ts'
import { treasuryAbi } from '../../src/protocol/treasury.ts'
import { treasuryOwner } from '../bridges/fixtures.ts'
import { skipAhead } from '../gas/fixtures.ts'
import { request } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, send, usdc } from '../support/chains.ts'
import { quote, reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { outage } from './rpc-proxy.ts'
import { type Order, type Stage, senderKeys, startStage, swallowSends } from './stage.ts'

let stage: Stage
const payer = newAccount()
const served: Order[] = []

beforeAll(async () => {
  stage = await startStage({ chain: { finalityDepth: 6, confirmationTiers: [{ upToUsd: 1e6, confirmations: 1 }] } })
  await fund(stage.origin.chain, payer, { USDC: usdc(1000) })
  for (const { chain } of [stage.origin, stage.destination]) await mint(chain, 'ETH', treasuryOwner.address, 10n ** 18n)
})
afterAll(async () => {
  await stage?.stop()
  vi.restoreAllMocks()
})

async function readiness() {
  const response = await fetch(`${stage.world.url}/readyz`)
  return { status: response.status, ...(await response.json()) }
}

function liquidity(from = 'USDC', to = 'ETH') {
  const lane = `sourceChainId=${base}&sourceToken=${from}&destinationChainId=${arbitrum}&destinationToken=${to}`
  return request(stage.world, `/liquidity?${lane}`).then(({ body }) => body.maxAmount ?? body.reason)
}

const split = (token: string, amount: bigint) => stage.world.core.router.split(arbitrum, [{ token, amount }])

/** Every place that tells of a closed lane. `refusal` is the quote's, where that has a code of its own. */
async function expectClosed(chainId: number, cause: string, { to = 'ETH', refusal = undefined, most = '0' } = {}) {
  const { world } = stage
  await expect
    .poll(readiness)
    .toMatchObject({ status: 200, closedLanes: expect.arrayContaining([expect.objectContaining({ chainId, cause })]) })
  expect(await (await fetch(`${world.url}/metrics`)).text()).toMatch(
    new RegExp(`belay_lane_closed{chain="${chainId}",.*cause="${cause}"} 1`),
  )
  await expect(quote(world, payer, wants(to))).rejects.toMatchObject(
    refusal ?? { code: 'lane-closed', context: { chainId, cause } },
  )
  expect(await liquidity('USDC', to)).toBe(most)
}

const wants = (token: string, amount = token === 'USDC' ? usdc(1) : 10n ** 16n) => ({ outputs: [{ token, amount }] })

async function expectOpen(to = 'ETH') {
  await until(async () => !(await readiness()).closedLanes, 'the lanes to open')
  expect(await quote(stage.world, payer, wants(to))).toMatchObject({ layer: 'INVENTORY' })
  expect(BigInt(await liquidity('USDC', to))).toBeGreaterThan(0n)
}

async function expectServed(...orders: Order[]) {
  served.push(...orders)
  await stage.whileMining(Promise.all(orders.map(({ id }) => reach(stage.world, id))))
  await stage.expectSettled(served)
}

const doctorOn = (chainId: number, isReachable = true) =>
  checkLanes(stage.world.core.lanes, stage.world.core.chains.get(chainId), isReachable)

describe('outages', () => {
  test('a stale price closes its token alone, and what was quoted before is still served', async () => {
    const { chain } = stage.origin
    const quoted = await stage.prepare()
    await setPrice(chain, 'USDC', 1, { updatedAt: Math.floor(Date.now() / 1000) - 200_000 })
    await expectClosed(base, 'no-price', { refusal: { code: 'no-price' } })
    expect((await readiness()).closedLanes).toMatchObject([{ token: chain.tokens.USDC }])
    expect(await doctorOn(base)).toMatchObject([{ status: 'warn', detail: expect.stringMatching(/USDC is stale/) }])
    expect(BigInt(await liquidity('WETH'))).toBeGreaterThan(0n)
    await expectServed(await stage.send(quoted))
    await setPrice(chain, 'USDC', 1)
    await expectOpen()
  })

  test('the grace period after a sequencer outage closes the chain until it is over', async () => {
    // A stand-in for the uptime feed: a price feed that these quotes do not use.
    const { chain } = stage.origin
    const { config } = stage.world.core.chains.get(base)
    await setPrice(chain, 'UNI', 0, { updatedAt: Math.floor(Date.now() / 1000) - config.sequencerGraceSeconds + 100 })
    config.sequencerFeed = chain.feeds.UNI
    onTestFinished(async () => {
      config.sequencerFeed = undefined
      await setPrice(chain, 'UNI', 10)
    })
    await expectClosed(base, 'sequencer-outage', { refusal: { code: 'no-price' } })
    expect(await doctorOn(base)).toMatchObject([{ detail: expect.stringContaining('grace period') }])
    await skipAhead(stage, 100)
    await expect.poll(readiness).toMatchObject({ closedLanes: [{ cause: 'no-price', token: chain.tokens.UNI }] })
    expect(await quote(stage.world, payer)).toMatchObject({ layer: 'INVENTORY' })
  })

  test('a chain that fails or hangs is named, and probes do not set the rate of its calls', async () => {
    const { proxy } = stage.destination
    onTestFinished(() => proxy.heal())
    proxy.inject(outage)
    await expectClosed(arbitrum, 'chain-unavailable', {
      refusal: { code: 'chain-unavailable' },
      most: 'chain-unavailable',
    })
    expect(await doctorOn(arbitrum, false)).toMatchObject([{ detail: 'Closed: its nodes do not answer.' }])
    proxy.heal()
    await expectOpen()

    const [calls, startedAt] = [proxy.count('eth_call'), performance.now()]
    for (let probe = 0; probe < 40; probe++) await readiness()
    expect(proxy.count('eth_call') - calls).toBeLessThanOrEqual(4 * (1 + (performance.now() - startedAt) / 1000))

    let answer: (value?: undefined) => void
    const silence = new Promise<undefined>((resolve) => {
      answer = resolve
    })
    proxy.inject(() => silence)
    await expect
      .poll(readiness)
      .toMatchObject({ status: 200, closedLanes: [{ chainId: arbitrum, cause: 'chain-unavailable' }] })
      .finally(answer)
    await expectOpen()
  })
})

describe('closures', () => {
  const asOwner = ({ chain }: Stage['origin'], functionName, ...args) =>
    send(chain, treasuryOwner, {
      to: stage.world.treasury,
      data: encodeFunctionData({ abi: treasuryAbi, functionName, args }),
    })

  test('keys-not-operators', async () => {
    const quoted = await stage.prepare()
    const allow = async (allowed: boolean) => {
      for (const { address } of senderKeys) await asOwner(stage.destination, 'setOperator', address, allowed)
    }
    await allow(false)
    await expectClosed(arbitrum, 'keys-not-operators')
    expect(await split('ETH', 5n)).toMatchObject({ parts: [], unfillable: [{ amount: 5n }] })
    await expect(stage.send(quoted)).rejects.toMatchObject({ context: { cause: 'keys-not-operators' } })
    await allow(true)
    await expectOpen()
    await expectServed(await stage.send(quoted))
  })

  test('not-approved', async () => {
    const { tokens, contracts } = stage.destination.chain
    const allow = (amount: bigint) => {
      const data = encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [contracts.filler, amount] })
      const calls = [{ to: tokens.USDC, value: 0n, data }]
      return asOwner(stage.destination, 'run', [{ id: zeroHash, gas: 200_000n, once: false, calls }])
    }
    await allow(0n)
    await expectClosed(arbitrum, 'not-approved', { to: 'USDC' })
    expect(await split('USDC', 5n)).toMatchObject({ parts: [], unfillable: [{ amount: 5n }] })
    expect(await split('ETH', 5n)).toMatchObject({ parts: [[{ amount: 5n }]], unfillable: [] })
    await allow(maxUint256)
    await expectOpen('USDC')
  })

  test('fee-over-cap', async () => {
    const { node } = stage.origin
    const setFee = async (baseFeePerGas: bigint) => {
      await node.setNextBlockBaseFeePerGas({ baseFeePerGas })
      await node.mine({ blocks: 1 })
    }
    const { baseFeePerGas } = await node.getBlock()
    onTestFinished(() => setFee(baseFeePerGas))
    await setFee(parseGwei('5000'))
    await expectClosed(base, 'fee-over-cap')
    expect(await split('ETH', 5n)).toMatchObject({ parts: [] })
    await setFee(baseFeePerGas)
    await expectOpen()
  })

  test('keys-stuck', async () => {
    const held = swallowSends(stage.origin.proxy)
    onTestFinished(held.stop)
    const orders: Order[] = []
    for (const _key of senderKeys) {
      const order = await stage.order()
      orders.push(order)
      await until(() => held.sent.some(({ raw }) => raw.includes(order.payer.address.slice(2))), 'its claim')
    }
    await skipAhead(stage, 31)
    await expectClosed(base, 'keys-stuck')
    held.stop()
    await expectServed(...orders)
    await expectOpen()
  })

  test('not-finalizing', async () => {
    const order = await stage.order()
    await reach(stage.world, order.id, 'FILLED')
    await skipAhead(stage, 90)
    await expectClosed(arbitrum, 'not-finalizing')
    await expectServed(order)
    await expectOpen()
  })

  test('release-overdue', async () => {
    const order = await stage.order()
    await reach(stage.world, order.id, 'FILLED')
    const held = swallowSends(stage.origin.proxy)
    onTestFinished(held.stop)
    await stage.whileMining(held.first())
    await skipAhead(stage, 90)
    await expectClosed(base, 'release-overdue')
    expect(await balanceOf(stage.origin.chain, 'USDC', stage.origin.chain.contracts.escrow)).toBe(order.paid)
    held.stop()
    await expectServed(order)
    await expectOpen()
  })
})

test('liquidity and splits stay within the trade caps, and leave one asset alone', async () => {
  const { world, origin } = stage
  const caps = world.core.config.pricing.tradeCaps
  const expectMost = async (to: string) => {
    const most = BigInt(await liquidity('USDC', to))
    await quote(world, payer, wants(to, most))
    await expect(quote(world, payer, wants(to, most + most / 5n))).rejects.toMatchObject({
      context: { reason: expect.stringContaining('trade-cap') },
    })
    return most
  }
  Object.assign(caps, { perAccountUsd: usdFromNumber(60), totalUsd: undefined })
  expect(await expectMost('ETH')).toBe(parseEther('0.02'))
  Object.assign(caps, { totalUsd: usdFromNumber(75) })
  await expectServed(await stage.order())
  const most = await expectMost('ETH')
  expect(most).toBe(parseEther('0.015'))
  expect(BigInt(await liquidity('USDC', 'USDC'))).toBeGreaterThan(usdc(1000))

  const wanted = parseEther('1')
  expect(await split('ETH', wanted)).toMatchObject({ parts: [[{ amount: wanted }]] })
  // No token pays for UNI without a trade, since the treasury has to buy it.
  const { parts, unfillable } = await split('UNI', parseEther('100'))
  expect(unfillable).toHaveLength(1)
  await quote(world, payer, wants('UNI', parts[0][0].amount))
  expect(await balanceOf(origin.chain, 'USDC', payer.address)).toBe(usdc(1000))
})
