import { encodeFunctionData, erc20Abi, pad, parseEther, zeroAddress } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest'
import { runTransaction } from '../../src/chain/evm/treasury.ts'
import { mint } from '../../src/devnet/controls.ts'
import { refundSearch } from '../../src/layers/across/refund-search.ts'
import { acrossTracker } from '../../src/layers/across/tracker.ts'
import { configuredBridges } from '../../src/layers/all.ts'
import { readMarket } from '../../src/routing/market.ts'
import { actionsOf } from '../../src/store/actions.ts'
import { findIntent } from '../../src/store/intents.ts'
import { bridgeOption } from '../../src/treasury/rebalancing/options.ts'
import { ok, register } from '../deposits/fixtures.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Across, startAcross } from './across-network.ts'
import { call } from './contracts.ts'
import { audit, listBridges, payerWith, progressWhen, sendIntoBridge, setStock, treasuryOwner } from './fixtures.ts'

let world: World
let across: Across
const [from, to] = [() => world.chain(base), () => world.chain(arbitrum)]
const now = () => Math.floor(Date.now() / 1000)
const overAcross = (amount?: bigint, token = 'USDC') => ({
  outputs: [{ token, amount }],
  layers: { include: ['ACROSS'] },
})

beforeAll(async () => {
  world = await startWorld({
    chainIds: [base, arbitrum],
    async configure(config, devnet) {
      across = await startAcross(config, devnet)
      Object.assign(config.bridges.across, { apiKey: 'secret', integratorId: '00AB' })
      config.pricing = { layerTimeoutMs: 20_000 }
    },
  })
}, 180_000)

afterEach(() => {
  Object.assign(across.api, { mode: 'up', terms: {}, requests: [] })
  vi.restoreAllMocks()
})

afterAll(async () => {
  await world?.stop()
  await across?.stop()
})

const ends = () =>
  [base, arbitrum].map((id) => {
    const chain = world.core.chains.get(id)
    return { chain, token: chain.config.tokens.find(({ symbol }) => symbol === 'USDC') }
  })

async function rebalancingOption(amount: bigint) {
  const [origin, destination] = ends()
  const market = await readMarket(origin.chain, world.core.config.pricing)
  return bridgeOption(configuredBridges(world.core.config)[0], market, origin, destination, amount)
}

function offerExclusivity(exclusivityDeadline: number) {
  const terms = { fillDeadline: now() + 7000, exclusiveRelayer: across.relayer.address, exclusivityDeadline }
  across.api.terms = terms
  return { fillDeadline: terms.fillDeadline, exclusiveRelayer: pad(across.relayer.address).toLowerCase() }
}

describe('with a key and an integrator id', () => {
  it("an intent takes the Swap API's price, deadline and exclusivity, and carries the id", async () => {
    const terms = offerExclusivity(30)
    const payer = await payerWith(from(), { USDC: usdc(200) })
    const route = await sendIntoBridge(world, payer, overAcross(usdc(100)))
    const deposit = await across.lastDeposit(from())
    const [claim] = await actionsOf(world.core.db, `intent:${route.id}`)
    const { timestamp } = await nodeOf(from()).getBlock({ blockNumber: BigInt(claim.outcome.blockNumber) })
    expect(deposit).toMatchObject({
      ...terms,
      exclusivityDeadline: Number(timestamp) + 30,
      inputAmount: usdc(100.08) + 9n,
    })
    expect((await nodeOf(from()).getTransaction({ hash: claim.outcome.txHash })).input).toContain('1dc0de00ab')
    expect(across.api.requests).toMatchObject([
      {
        path: '/api/swap/approval',
        authorization: 'Bearer secret',
        query: { integratorId: '0x00ab', routingPreference: 'across' },
      },
    ])
    await across.fill(deposit)
    await reach(world, route.id, 'COMPLETED')
    expect(await balanceOf(to(), 'USDC', payer.address)).toBe(usdc(100))
  })

  it('a max-out arrives as the native coin', async () => {
    const payer = await payerWith(from(), { WETH: parseEther('1') })
    const before = await balanceOf(to(), 'ETH', payer.address)
    const sources = { allow: [{ chainId: base, token: 'WETH' }], deny: [] }
    const route = await sendIntoBridge(world, payer, { ...overAcross(undefined, 'ETH'), sources })
    await across.fillAll()
    expect((await balanceOf(to(), 'ETH', payer.address)) - before).toBe(route.target.tokenOut[0].amount)
    expect(await balanceOf(from(), 'WETH', payer.address)).toBe(0n)
  })

  it('12 KB of calls keep the route, on the terms of /suggested-fees', async () => {
    const exclusivityDeadline = now() + 120
    const terms = offerExclusivity(exclusivityDeadline)
    const [payer, shop] = [await payerWith(from(), { USDC: usdc(200) }), newAccount().address]
    const pay = encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [shop, usdc(70)] })
    const calls = [{ to: to().tokens.USDC, value: 0n, data: `${pay}${'ab'.repeat(12_000)}` as const }]
    await sendIntoBridge(world, payer, { ...overAcross(usdc(100)), calls })
    expect(await across.lastDeposit(from())).toMatchObject({ ...terms, exclusivityDeadline })
    await across.fillAll()
    expect(await balanceOf(to(), 'USDC', shop)).toBe(usdc(70))
  })

  it("the treasury's own deposit has the terms and the id too", async () => {
    const exclusivityDeadline = now() + 120
    const terms = offerExclusivity(exclusivityDeadline)
    await Promise.all([
      setStock(from(), 'USDC', usdc(1000)),
      mint(from(), 'ETH', treasuryOwner.address, parseEther('1')),
    ])
    const before = await balanceOf(to(), 'USDC', world.treasury)
    const option = await rebalancingOption(usdc(1000))
    expect(option.calls.at(-1).data).toMatch(/1dc0de00ab$/)
    expect(option.expiresAt).toBeLessThan((now() + 1000) * 1000)
    await send(from(), treasuryOwner, runTransaction(world.core.chains.get(base).contracts, [option]))
    expect(await across.lastDeposit(from())).toMatchObject({ ...terms, exclusivityDeadline })
    await across.fillAll()
    expect((await balanceOf(to(), 'USDC', world.treasury)) - before).toBe(usdc(999.65))
  })

  it('a deposit, whose price nobody signs, is not offered at a fee that takes much of it', async () => {
    await listBridges(world)
    const { address } = await register(world)
    await setStock(to(), 'USDC', 0n)
    const preview = (amount: number) =>
      ok(world, '/quotes/preview', {
        account: address,
        sourceChainId: `eip155:${base}`,
        sourceToken: 'USDC',
        amount: usdc(amount),
      })
    expect(BigInt((await preview(2000)).output.amount)).toBeGreaterThan(usdc(1990))
    for (const [amount, left] of [
      [2000, 1800],
      [50, 10],
    ]) {
      across.api.terms = { outputAmount: usdc(left) }
      await expect(preview(amount)).rejects.toThrow('too much of the deposit')
    }
  })

  const stranger = newAccount().address
  it.each([
    [{ recipient: stranger }, 'wrong recipient'],
    [{ depositor: stranger }, 'wrong depositor'],
    [{ inputToken: stranger }, 'wrong input token'],
    [{ outputToken: stranger }, 'wrong output token'],
    [{ destinationChainId: 10 }, 'wrong destination'],
    [{ inputAmount: 1n }, 'wrong amount'],
    [{ outputAmount: 10n ** 20n }, 'wrong fee'],
    [{ timestamp: now() - 3600 }, 'unusable timestamp'],
    [{ timestamp: now() + 3600 }, 'unusable timestamp'],
    [{ fillDeadline: now() - 1 }, 'unusable fill deadline'],
    [{ fillDeadline: now() + 86_400 }, 'unusable fill deadline'],
    [{ exclusiveRelayer: stranger, exclusivityDeadline: 3600 }, 'unusable exclusivity'],
    [{ exclusiveRelayer: stranger, exclusivityDeadline: now() + 3600 }, 'unusable exclusivity'],
    [{ exclusiveRelayer: zeroAddress, exclusivityDeadline: 5 }, 'unusable exclusivity'],
  ])('a quote with %o is refused', async (terms, words) => {
    across.api.terms = terms
    await expect(rebalancingOption(usdc(100))).rejects.toThrow(words)
  })
})

describe('with the API gone', () => {
  const statusOf = async (id: string) => (await findIntent(world.core.db, id)).progress.status
  const refundOf = async (id: string) => (await reach(world, id, 'EXPIRED')).progress.origins[0].refund.txHash

  /** Resolves once each deposit that waits has been looked for a few more times. */
  async function afterMoreLooks(deposit) {
    const looks = () => across.api.requests.filter(({ query }) => query.depositId === `${deposit.depositId}`).length
    const before = looks()
    await until(() => looks() >= before + 2, 'the refund to be looked for')
  }

  // Last, as it moves a chain's clock.
  it('refunds are found on chain, each for its own deposit, and waiting costs few calls', async () => {
    const payer = await payerWith(from(), { USDC: usdc(1000) })
    const sent = []
    for (const amount of [100, 100, 30, 50]) {
      const { id } = await sendIntoBridge(world, payer, overAcross(usdc(amount)))
      sent.push({ id, deposit: await across.lastDeposit(from()) })
    }
    const [first, twin, small, deferred] = sent
    const left = await balanceOf(from(), 'USDC', payer.address)
    const returned = async () => (await balanceOf(from(), 'USDC', payer.address)) - left
    across.api.mode = 'down'

    await world.restart({ role: 'api' })
    const [origin, destination] = ends().map(({ chain }) => chain)
    const [{ outcome }] = await actionsOf(world.core.db, `intent:${first.id}`)
    const bridgeTransfer = { origin, destination, logs: outcome.logs, final: true, startedAt: Date.now() - 3_600_000 }
    const tracker = acrossTracker()
    const requests = vi.spyOn(destination.rpc, 'send')
    for (let round = 0; round < 50; round++) expect((await tracker.track(bridgeTransfer)).state).toBe('underway')
    expect(requests.mock.calls.filter(([method]) => method === 'eth_call').length).toBeOneOf([1, 2])

    await across.expire(deferred.deposit)
    const one = await across.refund(first.deposit)
    await world.restart()
    expect(await refundOf(first.id)).toBe(one)
    await progressWhen(world, twin.id, (progress) => progress.awaitingRefund)
    await afterMoreLooks(twin.deposit)
    expect(await Promise.all([twin, small, deferred].map(({ id }) => statusOf(id)))).toEqual(Array(3).fill('PENDING'))
    expect(await returned()).toBe(first.deposit.inputAmount)

    const both = await across.refund(twin.deposit, small.deposit)
    expect([await refundOf(twin.id), await refundOf(small.id)]).toEqual([both, both])
    const three = first.deposit.inputAmount + twin.deposit.inputAmount + small.deposit.inputAmount
    expect(await returned()).toBe(three)

    // For one leaf the token reports a large balance and refuses transfers, as it would for a blocked address.
    const [node, address] = [nodeOf(from()), from().tokens.USDC]
    const bytecode = await node.getCode({ address })
    await node.setCode({ address, bytecode: '0x3660241460c81b5f5260205ff3' })
    await across.refund(deferred.deposit)
    await node.setCode({ address, bytecode })
    await afterMoreLooks(deferred.deposit)
    expect([await statusOf(deferred.id), await returned()]).toEqual(['PENDING', three])
    await mint(from(), 'ETH', payer.address, parseEther('1'))
    const claim = await call(from(), payer, across.on(base).spokePool, 'claimRelayerRefund(bytes32, bytes32)', [
      pad(address),
      pad(payer.address),
    ])
    expect(await refundOf(deferred.id)).toBe(claim.transactionHash)
    expect(await returned()).toBe(three + deferred.deposit.inputAmount)
    expect(await audit(world)).toEqual([])
  })

  it('the search reads again what a lagging node left out', async () => {
    await world.restart({ role: 'api' })
    const [{ chain: origin }] = ends()
    const { db } = world.core
    const forget = (table) => db.write(async (tx) => void (await tx.sql.delete(table)))
    await Promise.all([db.tables.acrossSearches, db.tables.acrossRefunds].map(forget))
    const found = async () => (await db.sql.select().from(db.tables.acrossRefunds)).map(({ kind }) => kind).sort()
    const sought = { origin, spokePool: across.on(base).spokePool, blockNumber: 1, startedAt: Date.now() }
    const search = refundSearch(db, 1)
    vi.spyOn(origin.logs, 'next').mockImplementationOnce(async (_filter, _from, through) => ({ logs: [], through }))
    await search(sought)
    expect(await found()).toEqual([])
    await expect.poll(() => search(sought).then(found)).toEqual(['claim', 'leaf', 'leaf', 'leaf'])
  })

  it('the search makes 20 calls in a turn, and goes on where it stopped after a restart', async () => {
    const [{ chain: origin }] = ends()
    const { db } = world.core
    await db.write(async (tx) => void (await tx.sql.delete(tx.tables.acrossSearches)))
    await nodeOf(from()).mine({ blocks: 40 })
    await origin.heads.refresh()
    const next = origin.logs.next.bind(origin.logs)
    const starts = []
    const narrow = { ...origin, logs: { next: (filter, start) => starts.push(start) && next(filter, start, start) } }
    const sought = {
      origin: narrow as never,
      spokePool: across.on(base).spokePool,
      blockNumber: 1,
      startedAt: Date.now(),
    }
    const search = refundSearch(db, 60_000)
    expect(await Promise.all([search(sought), search(sought)])).toEqual([20, 20])
    expect(await refundSearch(db, 60_000)(sought)).toBe(40)
    expect(starts).toEqual(Array.from({ length: 40 }, (_, index) => index + 1))
  })
})
