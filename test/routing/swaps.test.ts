import { parseEther } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import type { DevChain } from '../../src/devnet/chain.ts'
import { setPrice } from '../../src/devnet/controls.ts'
import { askQuote, bestRoute, caip, completeRoute, from, inputOf, request } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
let onBase: DevChain
let onArbitrum: DevChain
beforeAll(async () => {
  world = await startWorld({
    chainIds: [base, arbitrum],
    // With no WETH in stock on Arbitrum, UNI there is two hops from anything that the solver holds.
    configure(config) {
      config.chains.find(({ id }) => id === arbitrum).tokens.find(({ symbol }) => symbol === 'WETH').stocked = false
    },
  })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
})
afterAll(() => world.stop())

const uniOut = (amount?: bigint) => [{ tokenAddress: onArbitrum.tokens.UNI, amount }]

test('a token that the solver does not stock is bought on the destination, over two hops', async () => {
  const payer = newAccount()
  await fund(onBase, payer, { USDC: usdc(200) })
  const stock = () => Promise.all(['USDC', 'WETH', 'UNI'].map((token) => balanceOf(onArbitrum, token, world.treasury)))
  const [usdcBefore, ...othersBefore] = await stock()
  const route = await bestRoute(world, payer, { tokenRequests: uniOut(parseEther('10')) })
  await completeRoute(world, route, payer)

  const [usdcAfter, ...othersAfter] = await stock()
  expect(await balanceOf(onArbitrum, 'UNI', payer.address)).toBe(parseEther('10'))
  expect(othersAfter).toEqual(othersBefore)
  expect(usdcBefore - usdcAfter).toBeGreaterThan(usdc(100))
  expect(usdcBefore - usdcAfter).toBeLessThan(usdc(100 + route.cost.fees.breakdown.swap.usd))
})

test('a token that the solver does not stock is spent, and sold once it is released', async () => {
  const payer = newAccount()
  await fund(onBase, payer, { UNI: parseEther('50') })
  const solverHad = await balanceOf(onBase, 'WETH', world.treasury)
  const route = await bestRoute(world, payer, { accountAccessList: from({ [base]: [onBase.tokens.UNI] }) })
  await completeRoute(world, route, payer)
  expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.01'))
  expect(await balanceOf(onBase, 'UNI', payer.address)).toBe(parseEther('50') - inputOf(route, base, onBase.tokens.UNI))
  await expect.poll(() => balanceOf(onBase, 'UNI', world.treasury)).toBe(0n)
  expect((await balanceOf(onBase, 'WETH', world.treasury)) - solverHad).toBeGreaterThan(parseEther('0.01'))
})

test('a stocked token is spent before one that must be sold', async () => {
  const payer = newAccount()
  await fund(onBase, payer, { UNI: parseEther('500'), USDC: usdc(100) })
  // Its gas money would be spent before either, as ETH for ETH has no spread.
  await nodeOf(onBase).setBalance({ address: payer.address, value: 0n })
  const route = await bestRoute(world, payer, { accountAccessList: { chainIds: [caip(base)] } })
  expect(route.cost.input.map(({ symbol }) => symbol)).toEqual(['USDC'])
})

test('on one chain, the sale and the delivery share a transaction', async () => {
  const payer = newAccount()
  await fund(onBase, payer, { UNI: parseEther('5') })
  const route = await bestRoute(world, payer, {
    destinationChainId: caip(base),
    tokenRequests: [{ tokenAddress: onBase.tokens.USDT }],
    accountAccessList: from({ [base]: [onBase.tokens.UNI] }),
  })
  await completeRoute(world, route, payer)
  expect([await balanceOf(onBase, 'UNI', payer.address), await balanceOf(onBase, 'UNI', world.treasury)]).toEqual([
    0n,
    0n,
  ])
  expect(await balanceOf(onBase, 'USDT', payer.address)).toBe(BigInt(route.cost.output[0].amount))
  expect(Number(route.cost.output[0].amount) / 1e6 + route.cost.fees.total.usd).toBeCloseTo(50, 4)
})

test('a max-out can end in a token that is bought', async () => {
  const payer = newAccount()
  await fund(onBase, payer, { USDC: usdc(500) })
  const route = await bestRoute(world, payer, { tokenRequests: uniOut() })
  await completeRoute(world, route, payer)
  const received = await balanceOf(onArbitrum, 'UNI', payer.address)
  expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(0n)
  expect(received).toBe(BigInt(route.cost.output[0].amount))
  expect((Number(received) / 1e18) * 10 + route.cost.fees.total.usd).toBeCloseTo(500, 1)
})

test('the liquidity of a bought token can really be quoted', async () => {
  const query = `sourceChainId=${caip(base)}&sourceToken=${onBase.tokens.USDC}&destinationChainId=${caip(arbitrum)}&destinationToken=${onArbitrum.tokens.UNI}`
  const most = BigInt((await request(world, `/liquidity?${query}`)).body.maxAmount)
  const rich = { options: { auxiliaryFunds: { [caip(base)]: { [onBase.tokens.USDC]: usdc(1e9) } } } }
  expect((await askQuote(world, newAccount(), { ...rich, tokenRequests: uniOut(most) })).status).toBe(200)
  expect((await askQuote(world, newAccount(), { ...rich, tokenRequests: uniOut(most * 4n) })).status).toBe(422)
})

test.each([9, 11])('a pool at $10 is refused while the feed says $%d', async (feedPrice) => {
  const payer = newAccount()
  await fund(onBase, payer, { USDC: usdc(200), UNI: parseEther('50') })
  await Promise.all([onBase, onArbitrum].map((chain) => setPrice(chain, 'UNI', feedPrice)))
  const buying = await askQuote(world, payer, { tokenRequests: uniOut(parseEther('1')) })
  const selling = await askQuote(world, payer, { accountAccessList: from({ [base]: [onBase.tokens.UNI] }) })
  for (const { status, body } of [buying, selling]) {
    expect(status).toBe(422)
    expect(body.message).toMatch(/UNI on chain \d+ is too far from the feed price/)
  }
})
