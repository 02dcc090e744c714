import { parseEther } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { presets } from '../../src/config/presets/networks.ts'
import { haltChain, resumeChain } from '../../src/devnet/controls.ts'
import { auditSettlement } from '../../src/layers/inventory/audit/audit.ts'
import { reach, register, transfer } from '../deposits/fixtures.ts'
import { bestRoute, inputOf, request, submitRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { settleByMining } from '../support/finality.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { newUser, signAndSend, sponsored, statusAt } from '../wallet/fixtures.ts'
import { latestRound } from './reads.ts'

let world: World

beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum], realistic: true })
})
afterAll(() => world?.stop())

test("the server has the presets' pace, and reaches each chain only through its provider", async () => {
  for (const { id, blockTimeMs, finalityDepth, confirmationTiers } of [presets.base, presets.arbitrum]) {
    const { url, limits } = world.devnet.provider(id)
    const config = world.config.chains.find((chain) => chain.id === id)
    expect(config).toMatchObject({ blockTimeMs, finalityDepth, confirmationTiers, rpcUrls: [url], wsUrls: [] })
    expect(limits).toEqual({ delayMs: 100, callsPerSecond: 25 })
    expect(world.chain(id).rpcUrl).not.toBe(url)
  }
  const answerOf = async (chain, token) => (await latestRound(chain, chain.feeds[token])).answer
  for (const token of ['WETH', 'USDC'] as const)
    expect(await answerOf(world.chain(base), token)).not.toBe(await answerOf(world.chain(arbitrum), token))
})

async function startIntent() {
  const [origin, payer] = [world.chain(base), newAccount()]
  await fund(origin, payer, { USDC: usdc(100) })
  const route = await bestRoute(world, payer)
  expect((await submitRoute(world, route, payer)).status).toBe(201)
  const status = async (query = '') => (await request(world, `/intents/${route.intentId}${query}`)).body.status
  expect(await status('?wait=30&status=PENDING')).toBe('FILLED')
  return { payer: payer.address, paid: inputOf(route, base, origin.tokens.USDC), status }
}

async function startDeposit() {
  const account = await register(world)
  await transfer(world.chain(base), 'USDC', account.address, usdc(500))
  await until(() => balanceOf(world.chain(arbitrum), 'USDC', account.recipient), 'the deposit to be delivered')
  return account
}

async function startSwap() {
  const { USDC, WETH } = world.chain(base).tokens
  const { client, address } = await newUser(world, { USDC: usdc(300) })
  const asked = { fromToken: USDC, toToken: WETH, fromAmount: usdc(300), capabilities: sponsored(world) }
  const { quote, ...prepared } = await client.requestQuoteV0(asked)
  const id = await signAndSend(client, prepared)
  expect(await client.waitForCallsStatus({ id, pollingInterval: 100 })).toMatchObject({ status: 'success' })
  return { id, address, least: quote.minimumToAmount }
}

test('an intent, a deposit and a wallet swap are served at once, and end when the chains are final', async () => {
  const [origin, destination] = [world.chain(base), world.chain(arbitrum)]
  const treasury = async () => ({
    received: await balanceOf(origin, 'USDC', world.treasury),
    usdc: await balanceOf(destination, 'USDC', world.treasury),
    eth: await balanceOf(destination, 'ETH', world.treasury),
  })
  const before = await treasury()
  const [intent, deposit, swap] = await Promise.all([startIntent(), startDeposit(), startSwap()])
  expect(await intent.status()).toBe('FILLED')

  await settleByMining(world)
  expect(await intent.status()).toBe('COMPLETED')
  expect(await balanceOf(destination, 'ETH', intent.payer)).toBe(parseEther('0.01'))
  expect(await balanceOf(origin, 'USDC', intent.payer)).toBe(usdc(100) - intent.paid)

  await reach(world, deposit.address, 'completed')
  const delivered = await balanceOf(destination, 'USDC', deposit.recipient)
  expect(delivered).toBeGreaterThan(usdc(499))
  expect(await balanceOf(origin, 'USDC', deposit.address)).toBe(0n)

  expect(await statusAt(world, swap.id)).toMatchObject({ status: 200 })
  expect(await balanceOf(origin, 'WETH', swap.address)).toBeGreaterThanOrEqual(swap.least)
  expect(await balanceOf(origin, 'USDC', swap.address)).toBe(0n)

  expect(await balanceOf(origin, 'USDC', origin.contracts.escrow)).toBe(0n)
  expect(await treasury()).toEqual({
    received: before.received + intent.paid + usdc(500),
    usdc: before.usdc - delivered,
    eth: before.eth - parseEther('0.01'),
  })
  expect(await auditSettlement(world.core)).toEqual([])
}, 120_000)

test('the finalized block is a depth old, and a chain can be halted and resumed', async () => {
  const [chain, node] = [world.chain(arbitrum), nodeOf(world.chain(arbitrum))]
  const { finalityDepth } = presets.arbitrum
  await haltChain(chain)
  if ((await node.getBlockNumber()) < finalityDepth) await node.mine({ blocks: finalityDepth })
  const baseBlock = async () => {
    const height = await nodeOf(world.chain(base)).getBlockNumber()
    await until(async () => (await nodeOf(world.chain(base)).getBlockNumber()) > height)
  }
  await baseBlock()
  const height = await node.getBlockNumber()
  await baseBlock()
  expect(await node.getBlockNumber()).toBe(height)
  expect((await node.getBlock({ blockTag: 'finalized' })).number).toBe(height - BigInt(finalityDepth))
  await resumeChain(chain)
  await until(async () => (await node.getBlockNumber()) > height + 1n)
})
