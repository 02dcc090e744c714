import { encodeFunctionData, maxUint256, parseEther, parseUnits, zeroAddress } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import { assetOf, deviationBpsOf } from '../../src/config/assets.ts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { setPrice } from '../../src/devnet/controls.ts'
import { assets, tokenSymbols } from '../../src/devnet/networks.ts'
import { usdFromNumber, usdToNumber } from '../../src/domain/money.ts'
import { feeKinds, type Route } from '../../src/domain/route.ts'
import { vendorArtifact } from '../../src/protocol/artifacts.ts'
import { updateProject } from '../../src/store/projects.ts'
import { readTokenGas } from '../../src/wallet/token-gas.ts'
import { randomStream } from '../chaos/random.ts'
import * as deposits from '../deposits/fixtures.ts'
import { approve, arbitrum, balanceOf, base, fund, newAccount, send, usdc } from '../support/chains.ts'
import { complete, intentRequest, quote, reach, submit } from '../support/intents.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
let onBase: DevChain
let onArbitrum: DevChain
let defaults: object
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum] })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
  defaults = { ...world.core.config.pricing }
  await updateProject(world.core.db, world.projectId, { sponsorBudget: usdFromNumber(1e9) })
})
afterAll(() => world.stop())

const moved = new Map<string, () => Promise<void>>()
function moveFeed(chain: DevChain, symbol, usd: number) {
  moved.set(`${chain.id} ${symbol}`, () => setPrice(chain, symbol, Number(assets[symbol].usd)))
  return setPrice(chain, symbol, usd)
}
const configure = (changes: object) => Object.assign(world.core.config.pricing, changes)
afterEach(async () => {
  await Promise.all([...moved.values()].map((restore) => restore()))
  moved.clear()
  configure(defaults)
  delete world.core.config.pricing.tradeCaps.perAccountUsd
})

const tokenOn = (chainId: number, token: string) =>
  world.core.chains.get(chainId).config.tokens.find(({ symbol, address }) => token === symbol || token === address)
const units = (chainId: number, symbol: string, whole: number) =>
  parseUnits(whole.toFixed(6), tokenOn(chainId, symbol).decimals)
const wholeOf = ({ amount, decimals }) => Number(amount) / 10 ** decimals
const sponsoring = (...lines: string[]) => ({ sponsorship: Object.fromEntries(lines.map((line) => [line, true])) })

type Holding = [chainId: number, symbol: string, whole: number]

/** Plans for a payer who is assumed to hold `held`. An output without an amount is a max-out. */
function plan(held: Holding[], destinationChainId: number, wanted: [string, number?][], options = {}) {
  const request = intentRequest(world, newAccount(), {
    destinationChainId,
    recipient: { address: newAccount().address, type: 'eoa', setupOps: [], delegations: [] },
    outputs: wanted.map(([token, whole]) => ({ token, amount: whole && units(destinationChainId, token, whole) })),
    sources: { allow: held.map(([chainId, token]) => ({ chainId, token })), deny: [] },
    auxiliaryFunds: held.map(([chainId, token, whole]) => ({ chainId, token, amount: units(chainId, token, whole) })),
    ...options,
  })
  return world.core.router.plan(request)
}

/** What `whole` of a token on Arbitrum costs in a token on Base, without gas and the solver's margin. */
async function costOf(whole: number, output: string, input: string, options = {}) {
  const [route] = await plan([[base, input, 1e6]], arbitrum, [[output, whole]], {
    ...sponsoring('gas', 'bridge'),
    ...options,
  })
  return wholeOf(route.cost.inputs[0])
}

describe('one asset', () => {
  test("10 WETH costs over 10 WETH when Base's feed says 3004.5 and Arbitrum's 3000", async () => {
    await moveFeed(onBase, 'WETH', 3004.5)
    const payer = newAccount()
    await fund(onBase, payer, { WETH: parseEther('11') })
    const stock = () => Promise.all([onBase, onArbitrum].map((chain) => balanceOf(chain, 'WETH', world.treasury)))
    const before = await stock()
    await complete(world, payer, {
      outputs: [{ token: 'WETH', amount: parseEther('10') }],
      sources: { allow: [{ chainId: base, token: 'WETH' }], deny: [] },
    })
    const paid = parseEther('11') - (await balanceOf(onBase, 'WETH', payer.address))
    expect(await balanceOf(onArbitrum, 'WETH', payer.address)).toBe(parseEther('10'))
    expect(await stock()).toEqual([before[0] + paid, before[1] - parseEther('10')])
    expect(paid).toBeGreaterThan(parseEther('10.005'))
    expect(paid).toBeLessThan(parseEther('10.006'))
  })

  test.each([300, 30_000])('goes one for one in both directions while one feed says %d', async (usd) => {
    const costs = async () => {
      const ends = [
        [base, arbitrum],
        [arbitrum, base],
      ]
      const routes = ends.flatMap(([from, to]) => [
        plan([[from, 'WETH', 11]], to, [['ETH', 10]], { ...sponsoring('gas'), appFeeBps: 100 }),
        plan([[from, 'WETH', 10.005]], to, [['WETH']], sponsoring('gas')),
      ])
      return (await Promise.all(routes)).map(([{ cost }]) => [cost.inputs[0].amount, cost.outputs[0].amount])
    }
    const exact = [parseEther('10.105'), parseEther('10')]
    const maxOut = [parseEther('10.005'), parseEther('10')]
    await moveFeed(onBase, 'WETH', usd)
    expect(await costs()).toEqual([exact, maxOut, exact, maxOut])
  })

  test('arrives from a deposit less only the fees, whatever the feeds say', async () => {
    await moveFeed(onBase, 'WETH', 3300)
    const { address, recipient } = await deposits.register(world, { token: 'WETH' })
    await deposits.transfer(onBase, 'ETH', address, parseEther('1'))
    await deposits.reach(world, address, 'completed')
    const arrived = await balanceOf(onArbitrum, 'WETH', recipient)
    expect(arrived).toBeLessThan(parseEther('0.9995'))
    expect(arrived).toBeGreaterThan(parseEther('0.998'))
  })

  test('pays for itself beside another, and only the rest is traded', async () => {
    const wanted = [
      ['WETH', 1],
      ['USDC', 3000],
    ]
    const [both] = await plan(
      [
        [base, 'WETH', 9],
        [base, 'USDC', 9000],
      ],
      arbitrum,
      wanted,
    )
    expect([both.cost.fees.swap.usd, both.tradeUsd]).toEqual([0n, undefined])
    const [one] = await plan([[base, 'WETH', 9]], arbitrum, wanted)
    expect(one.tradeUsd).toBe(usdFromNumber(3000))
  })

  test('is what the config says', async () => {
    const token = tokenOn(base, 'USDT')
    token.asset = 'usdc'
    expect(await costOf(100, 'USDC', 'USDT').finally(() => delete token.asset)).toBe(100)
  })
})

describe('between assets', () => {
  test("the spread covers both feeds' deviation and the quote's lifetime", async () => {
    const deviations = 1 / 0.995 / 0.9995
    expect(await costOf(1, 'ETH', 'USDC')).toBeCloseTo(3000 * deviations * 1.001, 4)
    expect(await costOf(3000, 'USDC', 'WETH')).toBeCloseTo(deviations * 1.001, 8)
    expect(await costOf(1000, 'USDT', 'USDC')).toBeCloseTo((1000 / 0.9995 / 0.9995) * 1.0001, 4)
    configure({ quoteTtlSeconds: 540 })
    expect(await costOf(1, 'ETH', 'USDC')).toBeCloseTo(3000 * deviations * 1.003, 4)
  })

  test.each([base, arbitrum])("a pair's own spread goes on the less favourable feed, also on chain %d", async (id) => {
    configure({ pairs: [{ assets: ['usdc', 'WETH'], spreadBps: 20 }] })
    await moveFeed(world.chain(id), 'WETH', 3010)
    expect(await costOf(1, 'ETH', 'USDC')).toBeCloseTo(3010 * 1.002, 5)
    await moveFeed(world.chain(id), 'WETH', 2990)
    expect(await costOf(2990, 'USDC', 'WETH')).toBeCloseTo(1.002, 8)
  })

  test('an estimate gives the price of a quote', async () => {
    const [{ route }] = await world.core.router.estimate({
      ...sponsoring('gas', 'bridge'),
      projectId: world.projectId,
      from: { chainId: base, token: 'USDC' },
      to: { chainId: arbitrum, token: 'ETH' },
      exact: 'input',
      amount: usdc(await costOf(1, 'ETH', 'USDC')),
    })
    expect(wholeOf(route.cost.outputs[0])).toBeCloseTo(1, 8)
  })

  test('gas that is paid in a token costs at least the spread', async () => {
    const { config, chains } = world.core
    const rate = async (tokenGasMarkupBps: number, token: string) => {
      const deps = {
        addresses: { paymaster: zeroAddress },
        config: { ...config, wallet: { ...config.wallet, tokenGasMarkupBps } },
      }
      return (await readTokenGas(deps, { chain: chains.get(base), sender: zeroAddress }, { token })).rate
    }
    expect([await rate(100, 'USDC'), await rate(0, 'WETH')]).toEqual([usdc(3030), parseEther('1')])
    expect(await rate(0, 'USDC')).toBeGreaterThan(usdc(3000 * 1.0078))
  })

  test('the caps refuse at the quote and at the submit, and leave one asset alone', async () => {
    Object.assign(world.core.config.pricing.tradeCaps, { perAccountUsd: usdFromNumber(50) })
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(200) })
    const [first, ...rivals] = await Promise.all([0, 1, 2].map(() => quote(world, payer)))
    const results = await Promise.allSettled([first, ...rivals].map((route) => submit(world, route, payer)))
    const accepted = results.flatMap(({ value }) => value ?? [])
    const capped = { code: 'rate-limited', context: { reason: 'account-trade-cap' } }
    expect(results.flatMap(({ reason }) => reason ?? [])).toMatchObject([capped, capped])
    await reach(world, accepted[0].id, 'COMPLETED')
    await expect(quote(world, payer)).rejects.toMatchObject(capped)
    await complete(world, payer, { outputs: [{ token: 'USDC', amount: usdc(100) }] })
    const received = await Promise.all(['ETH', 'USDC'].map((token) => balanceOf(onArbitrum, token, payer.address)))
    expect(received).toEqual([parseEther('0.01'), usdc(100)])
  })
})

test('there is no price during a sequencer outage, or for an hour after it', async () => {
  // A stand-in for the uptime feed: a price feed that these quotes do not use.
  const chain = world.core.chains.get(base).config
  const now = Math.floor(Date.now() / 1000)
  const ask = async (answer: number, updatedAt: number) => {
    await setPrice(onBase, 'UNI', answer, { updatedAt })
    return costOf(1, 'USDC', 'USDC').catch((error) => error)
  }
  await moveFeed(onBase, 'UNI', 0)
  chain.sequencerFeed = onBase.feeds.UNI
  const [down, neverSet, justBack, longBack] = [
    await ask(1, now - 9000),
    await ask(0, 0),
    await ask(0, now - 3000),
    await ask(0, now - 3601),
  ]
  chain.sequencerFeed = undefined
  for (const error of [down, neverSet]) expect(error.message).toContain('sequencer is down')
  expect(justBack).toMatchObject({ code: 'no-price', message: expect.stringContaining('grace period') })
  expect(justBack.context.retryAfterSeconds).toBeLessThanOrEqual(600)
  expect(longBack).toBe(1)
})

describe('the pools', () => {
  const moveEther = (usd: number) => Promise.all([onBase, onArbitrum].map((chain) => moveFeed(chain, 'WETH', usd)))
  async function quoterCalls(ask: () => Promise<unknown>) {
    const send = vi.spyOn(world.core.chains.get(base).rpc, 'request')
    await ask()
    const { quoter } = world.core.chains.get(base).config.uniswap
    const count = send.mock.calls.filter(([method, params]) => method === 'eth_call' && params[0].to === quoter).length
    send.mockRestore()
    return count
  }

  test('set the price when the feeds lag behind them, also over two hops, and are not asked otherwise', async () => {
    expect(await quoterCalls(() => costOf(1, 'ETH', 'USDC'))).toBe(0)
    await moveEther(2955)
    expect(await quoterCalls(() => costOf(1, 'ETH', 'USDC'))).toBeGreaterThan(0)
    expect(await quoterCalls(() => costOf(1, 'ETH', 'USDC'))).toBe(0)
    for (const input of ['USDC', 'USDT']) {
      expect(await costOf(1, 'ETH', input)).toBeGreaterThan(3000)
      expect(await costOf(1, 'ETH', input)).toBeLessThan(3003)
    }
  })

  test('far from the feeds, stop only the direction that would lose', async () => {
    await moveEther(2700)
    await expect(costOf(1, 'ETH', 'USDC')).rejects.toMatchObject({
      code: 'no-price',
      message: expect.stringContaining('ETH in USDC'),
    })
    expect(await costOf(2700, 'USDC', 'WETH')).toBeGreaterThan(1)
    expect(await costOf(1, 'ETH', 'WETH')).toBe(1)
  })

  test('a thin one at a wild price changes nothing', async () => {
    const prices = () => Promise.all([costOf(1, 'ETH', 'USDC'), costOf(3000, 'USDC', 'WETH')])
    const before = await prices()
    const maker = newAccount()
    const { positionManager } = onBase.contracts
    await fund(onBase, maker, { ETH: parseEther('1'), WETH: parseEther('1'), USDC: usdc(100) })
    for (const token of ['WETH', 'USDC']) await approve(onBase, maker, token, positionManager)
    const { abi } = vendorArtifact('NonfungiblePositionManager')
    const call = (functionName: string, ...args) =>
      send(onBase, maker, { to: positionManager, data: encodeFunctionData({ abi, functionName, args }) })
    // $10,000 for an ETH, in a range one tick wide, where $100 shows as much liquidity as $2 million does in a full one.
    const pool = { token0: onBase.tokens.WETH, token1: onBase.tokens.USDC, fee: 100 }
    await call('createAndInitializePoolIfNecessary', ...Object.values(pool), 2n ** 96n / 10_000n)
    const tickLower = Math.floor(Math.log(1e-8) / Math.log(1.0001))
    const amounts = { amount0Desired: parseEther('1'), amount1Desired: usdc(100), amount0Min: 0n, amount1Min: 0n }
    await call('mint', {
      ...pool,
      ...amounts,
      tickLower,
      tickUpper: tickLower + 1,
      recipient: maker.address,
      deadline: maxUint256,
    })
    await world.restart()
    expect(await quoterCalls(async () => expect(await prices()).toEqual(before))).toBeGreaterThan(0)
  })
})

describe('with feeds anywhere within their deviation', () => {
  const random = randomStream(12, 'prices')
  const chainIds = [base, arbitrum]
  const symbols = ['ETH', ...tokenSymbols]
  const assetAt = (chainId: number, token: string) =>
    assetOf(world.core.chains.get(chainId).config, tokenOn(chainId, token))
  /** Mostly at an end, where a price is most likely to be wrong. */
  const within = (bps: number) => 1 + (random.chance(0.8) ? random.pick([-bps, bps]) : random.between(-bps, bps)) / 1e4

  async function drawTruePrices() {
    const truth = {}
    for (const symbol of tokenSymbols) {
      const usd = Number(assets[symbol].usd) * within(assets[symbol].stable ? 3 : 15)
      truth[assetAt(base, symbol)] = usd
      const deviation = (id: number) => deviationBpsOf(world.core.chains.get(id).config, tokenOn(id, symbol))
      await Promise.all(chainIds.map((id) => moveFeed(world.chain(id), symbol, usd * within(deviation(id)))))
    }
    // The market also moves while the quote is open.
    const move = within(9)
    return { ...truth, ETH: truth.ETH * move, UNI: truth.UNI * move }
  }

  function drawRequest() {
    const usd = 10 ** random.between(2, 4)
    const whole = (symbol: string, value: number) => value / Number(assets[symbol === 'ETH' ? 'WETH' : symbol].usd)
    const balances = random.shuffled(chainIds.flatMap((id) => tokenSymbols.map((symbol) => [id, symbol])))
    const held = balances.slice(0, random.between(1, 3))
    const wanted = random.shuffled(symbols).slice(0, random.between(1, 3))
    const isMaxOut = random.chance(0.4)
    return [
      held.map(([id, symbol]) => [id, symbol, whole(symbol, (random.between(25, 40) / 10) * (usd / held.length))]),
      random.pick(chainIds),
      wanted.map((symbol, index) => [symbol, isMaxOut && index === 0 ? undefined : whole(symbol, usd / wanted.length)]),
      { appFeeBps: random.pick([0, 0, 30, 4000]), ...sponsoring(...['gas', 'swap'].filter(() => random.chance(0.25))) },
    ]
  }

  /** The payer's inputs and the sponsor's budget, less the most that is drawn, the gas and the app's fee. */
  function gainAt(truth, { cost, inventory }: Route) {
    const worth = (amounts) =>
      amounts.reduce((total, { chainId, token, amount }) => {
        const { decimals } = tokenOn(chainId, token)
        return total + wholeOf({ amount, decimals }) * truth[assetAt(chainId, token)]
      }, 0)
    const { gas, swap, app } = cost.fees
    const sponsored = swap.sponsored ? usdToNumber(swap.usd) : 0
    // The gas line has a tenth of headroom, and its feed is at most 0.6% low. An app picks the best stablecoin.
    const costs = (gas.sponsored ? 0 : (usdToNumber(gas.usd) / 1.1) * 1.006) + usdToNumber(app.usd) * 1.0005
    return worth(cost.inputs) + sponsored - worth(inventory) - costs
  }

  function unexplained({ cost: { inputs, outputs, fees } }: Route) {
    const worth = (amounts) => amounts.reduce((total, entry) => total + wholeOf(entry) * usdToNumber(entry.priceUsd), 0)
    const charged = feeKinds.reduce(
      (total, kind) => total + (fees[kind].sponsored ? 0 : usdToNumber(fees[kind].usd)),
      0,
    )
    return worth(inputs) - worth(outputs) - charged
  }

  test('no quote leaves the treasury poorer at the true price, even with no margin', async () => {
    // Rebalancing can lean the margin down to this.
    configure({ spreadBps: 0 })
    for (let round = 0; round < 8; round++) {
      const truth = await drawTruePrices()
      const requests = Array.from({ length: 30 }, drawRequest)
      for (const request of requests)
        for (const route of await plan(...request)) {
          const where = `round ${round}: ${JSON.stringify(request)} at ${JSON.stringify(truth)}`
          expect(gainAt(truth, route), where).toBeGreaterThan(-1e-6)
          expect(unexplained(route), where).toBeGreaterThan(-1e-6)
          expect(unexplained(route), where).toBeLessThan(0.01)
        }
    }
  }, 120_000)
})
