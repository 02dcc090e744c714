import { parseEther } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint, setL1FeePerByte } from '../../src/devnet/controls.ts'
import { nativeToken } from '../../src/domain/address.ts'
import { askQuote, bestRoute, caip, completeRoute, from, inputOf, routesFor } from '../support/blanc.ts'
import {
  approve,
  arbitrum,
  balanceOf,
  base,
  fund,
  newAccount,
  nodeOf,
  optimism,
  send,
  usdc,
} from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { startWorld, type World } from '../support/world.ts'

describe.each(dialects)('choosing sources and outputs on %s', (dialect) => {
  let world: World
  let onBase: DevChain
  let onArbitrum: DevChain
  let onOptimism: DevChain
  beforeAll(async () => {
    world = await startWorld({
      dialect,
      configure(config) {
        config.chains.find((chain) => chain.id === base).blockTimeMs = 2000
      },
    })
    ;[onBase, onArbitrum, onOptimism] = [base, arbitrum, optimism].map(world.chain)
  })
  afterAll(() => world.stop())

  const usdcOut = (amount?: bigint) => [{ tokenAddress: onArbitrum.tokens.USDC, amount }]

  test('several chains and tokens fund one intent, with one signature for each chain', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(40), DAI: parseEther('30') })
    await fund(onOptimism, payer, { USDT: usdc(50) })
    const solverHad = await balanceOf(onOptimism, 'USDT', world.treasury)
    const accountAccessList = { chainIds: [caip(base), caip(optimism)] }
    const route = await bestRoute(world, payer, { tokenRequests: usdcOut(usdc(100)), accountAccessList })
    expect(route.cost.input).toHaveLength(3)
    expect(route.signData.origin.map(({ domain }) => domain.chainId).sort()).toEqual([optimism, base])

    await completeRoute(world, route, payer)
    const usdt = inputOf(route, optimism, onOptimism.tokens.USDT)
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(usdc(100))
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(40) - inputOf(route, base, onBase.tokens.USDC))
    expect(await balanceOf(onBase, 'DAI', payer.address)).toBe(
      parseEther('30') - inputOf(route, base, onBase.tokens.DAI),
    )
    expect(await balanceOf(onOptimism, 'USDT', payer.address)).toBe(usdc(50) - usdt)
    expect(await balanceOf(onOptimism, 'USDT', world.treasury)).toBe(solverHad + usdt)
  })

  test('the destination can be one of several origins', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(20) })
    await fund(onArbitrum, payer, { USDC: usdc(20) })
    const had = await balanceOf(onArbitrum, 'ETH', payer.address)
    const route = await bestRoute(world, payer, { accountAccessList: { tokens: ['USDC'] } })
    expect(route.signData.origin).toHaveLength(2)
    await completeRoute(world, route, payer)
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(had + parseEther('0.01'))
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(
      usdc(20) - inputOf(route, arbitrum, onArbitrum.tokens.USDC),
    )
  })

  test('routes are real alternatives, ranked by cost or by the strategy', async () => {
    const payer = newAccount()
    await Promise.all([onBase, onOptimism].map((chain) => fund(chain, payer, { USDC: usdc(100) })))
    await setL1FeePerByte(onOptimism, 10n ** 12n)
    const ask = (selectionStrategy?: string) =>
      routesFor(world, payer, { accountAccessList: { tokens: ['USDC'] }, options: { selectionStrategy } })
    const payingChains = (routes) => routes.map((route) => route.cost.input[0].chainId)
    expect(payingChains(await ask())).toEqual([caip(base), caip(optimism)])
    const fastest = await ask('fastest')
    expect(payingChains(fastest)).toEqual([caip(optimism), caip(base)])

    await completeRoute(world, fastest[0], payer)
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(100))
    expect(await balanceOf(onOptimism, 'USDC', payer.address)).toBe(
      usdc(100) - inputOf(fastest[0], optimism, onOptimism.tokens.USDC),
    )
    await setL1FeePerByte(onOptimism, 10n ** 6n)
  })

  test('a cap and an exclusion limit what is spent', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(100), USDT: usdc(100), DAI: parseEther('100') })
    const accountAccessList = {
      chainTokenAmounts: { [caip(base)]: { USDC: usdc(20), USDT: usdc(25), DAI: parseEther('100') } },
      exclude: { tokens: ['DAI'] },
    }
    await completeRoute(world, await bestRoute(world, payer, { accountAccessList }), payer)
    expect(await balanceOf(onBase, 'DAI', payer.address)).toBe(parseEther('100'))
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBeGreaterThanOrEqual(usdc(80))
    expect(await balanceOf(onBase, 'USDT', payer.address)).toBeGreaterThanOrEqual(usdc(75))
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.01'))
  })

  test('several outputs reach another recipient in one fill', async () => {
    const [payer, recipient] = [newAccount(), newAccount()]
    await fund(onBase, payer, { USDC: usdc(100) })
    const tokenRequests = [
      { tokenAddress: nativeToken, amount: parseEther('0.01') },
      { tokenAddress: onArbitrum.tokens.USDT, amount: usdc(5) },
      { tokenAddress: onArbitrum.tokens.WETH, amount: parseEther('0.002') },
    ]
    await completeRoute(
      world,
      await bestRoute(world, payer, { tokenRequests, recipient: { address: recipient.address } }),
      payer,
    )
    const received = await Promise.all(
      tokenRequests.map(({ tokenAddress }) => balanceOf(onArbitrum, tokenAddress, recipient.address)),
    )
    expect(received).toEqual(tokenRequests.map(({ amount }) => amount))
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(0n)
  })

  test('a max-out beside a fixed output leaves no dust on any origin', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: 40_123_457n, DAI: parseEther('30') + 7n })
    await fund(onOptimism, payer, { USDC: 50_000_001n })
    const route = await bestRoute(world, payer, {
      tokenRequests: [...usdcOut(), { tokenAddress: nativeToken, amount: parseEther('0.001') }],
      accountAccessList: from({ [base]: ['USDC', 'DAI'], [optimism]: ['USDC'] }),
    })
    await completeRoute(world, route, payer)
    const left = [
      balanceOf(onBase, 'USDC', payer.address),
      balanceOf(onBase, 'DAI', payer.address),
      balanceOf(onOptimism, 'USDC', payer.address),
    ]
    expect(await Promise.all(left)).toEqual([0n, 0n, 0n])
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.001'))
    const received = await balanceOf(onArbitrum, 'USDC', payer.address)
    expect(received).toBe(BigInt(route.cost.output[0].amount))
    expect(Number(received) / 1e6 + 3 + route.cost.fees.total.usd).toBeCloseTo(120.123458, 5)
  })

  test('native coin pays through a wrap, which a second quote does not ask for again', async () => {
    const payer = newAccount()
    await mint(onBase, 'ETH', payer.address, parseEther('1'))
    const changes = { tokenRequests: usdcOut(usdc(300)), accountAccessList: from({ [base]: [nativeToken] }) }
    const first = await bestRoute(world, payer, changes)
    const needs = first.tokenRequirements[caip(base)]
    const amount = inputOf(first, base, onBase.tokens.WETH)
    expect(needs[nativeToken]).toEqual({ type: 'wrap', amount: amount.toString() })
    expect(needs[onBase.tokens.WETH].type).toBe('approval')

    await send(onBase, payer, { to: onBase.tokens.WETH, value: amount })
    await approve(onBase, payer, 'WETH')
    expect((await bestRoute(world, payer, changes)).tokenRequirements ?? {}).toEqual({})
    await completeRoute(world, first, payer)
    expect(await balanceOf(onBase, 'WETH', payer.address)).toBe(0n)
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(usdc(300))
  })

  test('a same-chain intent is one transaction', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(100) })
    const height = await nodeOf(onBase).getBlockNumber()
    const tokenRequests = [{ tokenAddress: onBase.tokens.WETH, amount: parseEther('0.01') }]
    const route = await bestRoute(world, payer, { destinationChainId: caip(base), tokenRequests })
    expect(route.settlementLayer).toBe('SAME_CHAIN')
    await completeRoute(world, route, payer)
    expect(await nodeOf(onBase).getBlockNumber()).toBe(height + 1n)
    expect(await balanceOf(onBase, 'WETH', payer.address)).toBe(parseEther('0.01'))
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(100) - inputOf(route, base, onBase.tokens.USDC))
  })

  test('a destination balance counts toward a self-send only where it is an allowed source', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(200) })
    await mint(onArbitrum, 'USDC', payer.address, usdc(30))
    const anywhere = { tokenRequests: usdcOut(usdc(50)), accountAccessList: { tokens: ['USDC'] } }
    await completeRoute(world, await bestRoute(world, payer, anywhere), payer)
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(usdc(50))

    const paidSoFar = await balanceOf(onBase, 'USDC', payer.address)
    const satisfied = await bestRoute(world, payer, anywhere)
    expect([satisfied.cost.input, satisfied.cost.fees.total.usd]).toEqual([[], 0])
    await completeRoute(world, satisfied, payer)
    expect([
      await balanceOf(onBase, 'USDC', payer.address),
      await balanceOf(onArbitrum, 'USDC', payer.address),
    ]).toEqual([paidSoFar, usdc(50)])

    await completeRoute(world, await bestRoute(world, payer, { tokenRequests: usdcOut(usdc(50)) }), payer)
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(usdc(100))
  })

  test('auxiliary funds give a quote that is good once they have arrived', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: 1n })
    expect((await askQuote(world, payer)).status).toBe(422)
    const route = await bestRoute(world, payer, {
      options: { auxiliaryFunds: { [caip(base)]: { [onBase.tokens.USDC]: usdc(50) } } },
    })
    await expect(completeRoute(world, route, payer)).rejects.toThrow('HTTP 422')
    await mint(onBase, 'USDC', payer.address, usdc(50))
    await completeRoute(world, route, payer)
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.01'))
  })
})
