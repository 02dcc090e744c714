import { parseEther } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint, refreshFeeds, setL1FeePerByte, setPrice } from '../../src/devnet/controls.ts'
import { nativeToken, nativeTokenAlias } from '../../src/domain/address.ts'
import { ownerOf } from '../../src/domain/intent.ts'
import { usdFromNumber, usdToNumber } from '../../src/domain/money.ts'
import { actionsOf } from '../../src/store/actions.ts'
import { findProject, updateProject } from '../../src/store/projects.ts'
import { askQuote, bestRoute, caip, completeRoute, from, inputOf, submitRoute } from '../support/blanc.ts'
import { approve, arbitrum, balanceOf, base, fund, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
let onBase: DevChain
let onArbitrum: DevChain
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum], contracts: { newest: 2 } })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
})
afterAll(() => world.stop())

async function payerWith(tokens) {
  const payer = newAccount()
  await fund(onBase, payer, tokens)
  return payer
}

const wants = (chain, symbol: string, amount?: bigint) => ({
  destinationChainId: caip(chain.id),
  tokenRequests: [{ tokenAddress: chain.tokens[symbol], amount }],
})
const sponsorBudget = async () => (await findProject(world.core.db, world.projectId)).sponsorBudget
const freeOfGasAndSpread = { sponsorSettings: { gas: true, bridgeFees: true } }

test('the breakdown adds up to the total, and the total to what the payer gives beyond the output', async () => {
  const payer = await payerWith({ USDC: usdc(2000) })
  const options = { appFees: { feeBps: 30 }, protocolFees: { feeBps: 10 } }
  const route = await bestRoute(world, payer, { ...wants(onArbitrum, 'USDC', usdc(1000)), options })
  const { total, breakdown } = route.cost.fees
  expect([breakdown.app.usd, breakdown.protocol.usd, breakdown.bridge.usd]).toEqual([3, 1, 0.5])
  expect(Object.values(breakdown).reduce((sum, line) => sum + line.usd, 0)).toBeCloseTo(total.usd, 9)
  await completeRoute(world, route, payer)
  expect(Number(usdc(1000) - (await balanceOf(onBase, 'USDC', payer.address))) / 1e6).toBeCloseTo(total.usd, 5)
})

const legsOfEachKind = [
  ['ETH across chains', () => ({})],
  ['USDC across chains', () => wants(onArbitrum, 'USDC', usdc(10))],
  ['WETH on one chain', () => wants(onBase, 'WETH', 10n ** 15n)],
  ['a bought token', () => wants(onArbitrum, 'UNI', parseEther('1'))],
]

test.each([1, 2].flatMap((version) => legsOfEachKind.map(([name, changes]) => [name, version, changes])))(
  'the gas quoted for %s on version %i covers the receipts of all legs, without much to spare',
  async (_name, contractVersion, changes) => {
    const payer = await payerWith({ USDC: usdc(100) })
    const route = await bestRoute(world, payer, { ...changes(), options: { contractVersion } })
    await completeRoute(world, route, payer)
    const legs = await actionsOf(world.core.db, ownerOf(route.intentId))
    const receipts = await Promise.all(
      legs.map((leg) => nodeOf(world.chain(leg.chainId)).getTransactionReceipt({ hash: leg.outcome.txHash })),
    )
    const spentUsd =
      (3000 * Number(receipts.reduce((wei, receipt) => wei + receipt.gasUsed * receipt.effectiveGasPrice, 0n))) / 1e18
    expect(route.cost.fees.breakdown.gas.usd / spentUsd).toBeGreaterThan(1)
    expect(route.cost.fees.breakdown.gas.usd / spentUsd).toBeLessThan(1.4)
  },
)

describe('rounding', () => {
  test('a fee of 1 bps on 1,000,001 is 101, and the recipient gets exactly 1,000,001', async () => {
    const payer = await payerWith({ USDC: usdc(2) })
    const options = { ...freeOfGasAndSpread, protocolFees: { feeBps: 1 } }
    await completeRoute(
      world,
      await bestRoute(world, payer, { ...wants(onArbitrum, 'USDC', 1_000_001n), options }),
      payer,
    )
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(2) - 1_000_001n - 101n)
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(1_000_001n)
  })

  test('with no fees, 10^18 of an 18-decimal asset gives 10^6 of its 6-decimal twin', async () => {
    const payer = await payerWith({ DAI: 10n ** 18n })
    const changes = {
      ...wants(onArbitrum, 'DAI'),
      accountAccessList: from({ [base]: [onBase.tokens.DAI] }),
      options: freeOfGasAndSpread,
    }
    await completeRoute(world, await bestRoute(world, payer, changes), payer)
    expect([await balanceOf(onBase, 'DAI', payer.address), await balanceOf(onArbitrum, 'DAI', payer.address)]).toEqual([
      0n,
      10n ** 6n,
    ])
  })

  test('with no fees, 10^12 + 1 of the 18-decimal asset costs 2 of its twin', async () => {
    const payer = newAccount()
    await fund(onArbitrum, payer, { DAI: 10n })
    const changes = {
      ...wants(onBase, 'DAI', 10n ** 12n + 1n),
      accountAccessList: from({ [arbitrum]: [onArbitrum.tokens.DAI] }),
      options: freeOfGasAndSpread,
    }
    await completeRoute(world, await bestRoute(world, payer, changes), payer)
    expect([await balanceOf(onArbitrum, 'DAI', payer.address), await balanceOf(onBase, 'DAI', payer.address)]).toEqual([
      8n,
      10n ** 12n + 1n,
    ])
  })
})

test('native coin in, under either of its addresses, delivers the ERC-20 of the same asset', async () => {
  const payer = await payerWith({ ETH: parseEther('1'), WETH: parseEther('0.02') })
  const ask = (native) =>
    bestRoute(world, payer, {
      ...wants(onArbitrum, 'WETH', parseEther('0.01')),
      accountAccessList: from({ [base]: [native] }),
    })
  const [zero, alias] = await Promise.all([ask(nativeToken), ask(nativeTokenAlias)])
  expect(alias.cost).toEqual(zero.cost)
  await completeRoute(world, alias, payer)
  expect([
    await balanceOf(onArbitrum, 'WETH', payer.address),
    await balanceOf(onArbitrum, 'ETH', payer.address),
  ]).toEqual([parseEther('0.01'), 0n])
})

describe('the L1 data fee', () => {
  afterEach(async () => {
    await Promise.all([onBase, onArbitrum].map((chain) => setL1FeePerByte(chain, 0n)))
    await world.restart()
  })

  test.each([base, arbitrum])('of chain %d raises the quote', async (chainId) => {
    const payer = await payerWith({ USDC: usdc(100) })
    const gasUsd = async () => (await bestRoute(world, payer)).cost.fees.breakdown.gas.usd
    const before = await gasUsd()
    await setL1FeePerByte(world.chain(chainId), 10n ** 12n)
    // Arbitrum's fee is kept for a few seconds, and a new server has none.
    await world.restart()
    // No leg compresses to under 400 bytes, and 10^12 wei is $0.003.
    expect((await gasUsd()) - before).toBeGreaterThan(400 * 0.003)
  })

  test('is left behind by a sweep of native coin, for the wrap and the approval', async () => {
    const payer = newAccount()
    await mint(onBase, 'ETH', payer.address, parseEther('1'))
    await setL1FeePerByte(onBase, 10n ** 12n)
    const route = await bestRoute(world, payer, {
      ...wants(onArbitrum, 'USDC'),
      accountAccessList: from({ [base]: [nativeToken] }),
    })
    await send(onBase, payer, {
      to: onBase.tokens.WETH,
      value: BigInt(route.tokenRequirements[caip(base)][nativeToken].amount),
    })
    await approve(onBase, payer, 'WETH')
    await completeRoute(world, route, payer)
    const left = await balanceOf(onBase, 'ETH', payer.address)
    expect(left).toBeGreaterThan(2n * 180n * 10n ** 12n)
    expect(left).toBeLessThan(parseEther('0.002'))
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(BigInt(route.cost.output[0].amount))
  })
})

test('prices come from the feeds, and a stale or empty feed gives no quote', async () => {
  const payer = await payerWith({ USDC: usdc(100) })
  const options = { sponsorSettings: { gas: true, bridgeFees: true, swapFees: true } }
  const cost = async () => inputOf(await bestRoute(world, payer, { options }), base, onBase.tokens.USDC)
  await setPrice(onArbitrum, 'ETH', 4000)
  expect(await cost()).toBe(usdc(40))

  await setPrice(onArbitrum, 'ETH', 3000, { updatedAt: Math.floor(Date.now() / 1000) - 90_000 })
  expect(await askQuote(world, payer)).toMatchObject({
    status: 422,
    body: { message: expect.stringContaining('ETH on chain 42161: its feed is stale') },
  })
  await refreshFeeds(onArbitrum)
  await setPrice(onBase, 'USDC', 0)
  expect(await askQuote(world, payer)).toMatchObject({
    status: 422,
    body: { message: expect.stringContaining('USDC on chain 8453: its feed has no answer') },
  })
  await setPrice(onBase, 'USDC', 1)
  expect(await cost()).toBe(usdc(30))
})

test('a payer who has just been funded, or has just approved, is not refused or asked again', async () => {
  const payer = newAccount()
  await mint(onBase, 'ETH', payer.address, 10n ** 15n)
  expect((await askQuote(world, payer)).status).toBe(422)
  await mint(onBase, 'USDC', payer.address, usdc(100))
  expect((await bestRoute(world, payer)).tokenRequirements[caip(base)][onBase.tokens.USDC].type).toBe('approval')
  await approve(onBase, payer, 'USDC')
  expect((await bestRoute(world, payer)).tokenRequirements ?? {}).toEqual({})
})

test('settlementLayers can exclude the only layer there is', async () => {
  const payer = await payerWith({ USDC: usdc(100) })
  const { status, body } = await askQuote(world, payer, { options: { settlementLayers: ['CCTP'] } })
  expect(status).toBe(422)
  expect(body.message).toContain('settlementLayers')
  expect(
    (await bestRoute(world, payer, { options: { settlementLayers: { exclude: ['CCTP'] } } })).settlementLayer,
  ).toBe('INVENTORY')
})

test("sponsored fees come out of the project's budget, which two quotes cannot both spend", async () => {
  const payer = await payerWith({ USDC: usdc(100) })
  const changes = { ...wants(onArbitrum, 'USDC', usdc(10)), options: freeOfGasAndSpread }
  const [first, second] = [await bestRoute(world, payer, changes), await bestRoute(world, payer, changes)]
  const feesUsd = first.cost.fees.breakdown.gas.usd + first.cost.fees.breakdown.bridge.usd
  await updateProject(world.core.db, world.projectId, { sponsorBudget: usdFromNumber(1.5 * feesUsd) })

  await completeRoute(world, first, payer)
  expect(usdToNumber(await sponsorBudget())).toBeCloseTo(0.5 * feesUsd, 5)
  for (const { status, body } of [await submitRoute(world, second, payer), await askQuote(world, payer, changes)]) {
    expect(status).toBe(422)
    expect(body.message).toContain('sponsorship budget')
    expect(body).toMatchObject({
      code: 'UNPROCESSABLE_CONTENT',
      reason: 'sponsorship-exhausted',
      field: 'options.sponsorSettings',
      details: [{ context: { code: 'INSUFFICIENT_SPONSOR_BALANCE' } }],
    })
  }
  expect([await balanceOf(onBase, 'USDC', payer.address), await balanceOf(onArbitrum, 'USDC', payer.address)]).toEqual([
    usdc(90),
    usdc(10),
  ])
})
