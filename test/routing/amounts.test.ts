import { createWalletClient, encodeFunctionData, erc20Abi, erc4626Abi, http, parseEther } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { arrivedAmount, checkQuote, createBelayClient } from '../../src/client/index.ts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import { nativeToken } from '../../src/domain/address.ts'
import { auditBooks } from '../../src/treasury/books/audit.ts'
import { booksOpen, keeperOf } from '../books/fixtures.ts'
import { askQuote, bestRoute, caip, completeRoute, from, inputOf, quoteBody, routesFor } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc, viemChain } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
let onBase: DevChain
let onArbitrum: DevChain
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum], contracts: { newest: 2 } })
  ;[onBase, onArbitrum] = [base, arbitrum].map(world.chain)
  await booksOpen(world)
})
afterAll(() => world.stop())

const call = (to, abi, functionName, args) => ({ to, value: 0n, data: encodeFunctionData({ abi, functionName, args }) })

const depositCalls = ({ tokens, contracts: { vault } }: DevChain, amount: bigint, { address }) => [
  call(tokens.USDC, erc20Abi, 'approve', [vault, amount]),
  call(vault, erc4626Abi, 'deposit', [amount, address]),
]

const deposited = (chain: DevChain, { address }) =>
  nodeOf(chain).readContract({
    address: chain.contracts.vault,
    abi: erc4626Abi,
    functionName: 'maxWithdraw',
    args: [address],
  })

describe('an account that already holds what it needs', () => {
  async function smartAccount() {
    const account = newAccount()
    await nodeOf(onBase).setCode({ address: account.address, bytecode: `0xef0100${onBase.contracts.account.slice(2)}` })
    return account
  }

  const onOneChain = (tokenAddress: string, amount: bigint) => ({
    destinationChainId: caip(base),
    tokenRequests: [{ tokenAddress, amount }],
    accountAccessList: undefined,
  })

  function gasOnly({ cost: { fees } }) {
    expect(fees.breakdown.gas.usd).toBeGreaterThan(0)
    expect(fees.total.usd).toBe(fees.breakdown.gas.usd)
    return fees.total.usd
  }

  test('pays only gas to spend its own 9,000 USDC, and still signs for the outputs that it asked for', async () => {
    const account = await smartAccount()
    await mint(onBase, 'USDC', account.address, usdc(9010))
    const route = await bestRoute(world, account, {
      ...onOneChain('USDC', usdc(9000)),
      account: { address: account.address, accountType: 'ERC7579' },
      destinationExecutions: depositCalls(onBase, usdc(9000), account),
    })
    expect(route.signData.origin[0].message.mandate.target.tokenOut).toMatchObject([{ amount: `${usdc(9000)}` }])
    await completeRoute(world, route, account)
    expect(await deposited(onBase, account)).toBe(usdc(9000))
    const paid = usdc(10) - (await balanceOf(onBase, 'USDC', account.address))
    expect(Number(paid) / 1e6).toBeCloseTo(gasOnly(route), 5)
  })

  test.each([1, 2])('sends a token that is not stocked with no swap, on version %i', async (contractVersion) => {
    const [payer, { address }] = [newAccount(), newAccount()]
    // Far more than the pools could sell or buy back.
    const amount = parseEther('50000000')
    await fund(onBase, payer, { UNI: amount, USDC: usdc(10) })
    const route = await bestRoute(world, payer, {
      ...onOneChain('UNI', amount),
      accountAccessList: from({ [base]: ['UNI', 'USDC'] }),
      recipient: { address },
      options: { contractVersion },
    })
    await completeRoute(world, route, payer)
    const holders = [address, payer.address, world.treasury]
    expect(await Promise.all(holders.map((holder) => balanceOf(onBase, 'UNI', holder)))).toEqual([amount, 0n, 0n])
    const paid = usdc(10) - (await balanceOf(onBase, 'USDC', payer.address))
    expect(Number(paid) / 1e6).toBeCloseTo(gasOnly(route), 5)
  })

  test.each([1, 2])(
    "spends its own coin and leaves the treasury's as it was, on version %i",
    async (contractVersion) => {
      const [payer, { address }] = [newAccount(), newAccount()]
      await fund(onBase, payer, { WETH: parseEther('3.1') })
      const had = await balanceOf(onBase, 'ETH', world.treasury)
      const changes = { recipient: { address }, options: { contractVersion } }
      const route = await bestRoute(world, payer, { ...onOneChain(nativeToken, parseEther('3')), ...changes })
      await completeRoute(world, route, payer)
      expect(await balanceOf(onBase, 'ETH', address)).toBe(parseEther('3'))
      expect(await balanceOf(onBase, 'ETH', world.treasury)).toBe(had)
      const paid = parseEther('0.1') - (await balanceOf(onBase, 'WETH', payer.address))
      expect((Number(paid) / 1e18) * 3000).toBeCloseTo(gasOnly(route), 5)
      await keeperOf(world)()
      expect(await auditBooks(world.core)).toEqual([])
    },
  )

  test('still pays the margin on an output that it does not hold', async () => {
    const [payer, { address }] = [newAccount(), newAccount()]
    await fund(onBase, payer, { USDC: usdc(3000) })
    const route = await bestRoute(world, payer, {
      destinationChainId: caip(base),
      tokenRequests: [
        { tokenAddress: 'USDT', amount: usdc(1000) },
        { tokenAddress: 'USDC', amount: usdc(1500) },
      ],
      recipient: { address },
    })
    const alone = await bestRoute(world, payer, { ...onOneChain('USDT', usdc(1000)), recipient: { address } })
    expect(route.cost.fees.breakdown.swap.usd).toBeGreaterThanOrEqual(0.5)
    expect(route.cost.fees.breakdown.swap.usd).toBeCloseTo(alone.cost.fees.breakdown.swap.usd, 3)
    await completeRoute(world, route, payer)
    expect(await balanceOf(onBase, 'USDT', address)).toBe(usdc(1000))
    expect(await balanceOf(onBase, 'USDC', address)).toBe(usdc(1500))
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(3000) - inputOf(route, base, onBase.tokens.USDC))
  })
})

const selling = (amount: bigint, changes = {}) => ({
  exactInput: { chainId: caip(base), tokenAddress: 'USDC', amount },
  tokenRequests: [{ tokenAddress: nativeToken }],
  accountAccessList: undefined,
  ...changes,
})

function sendWithClient(account, intent) {
  const walletFor = (id: number) =>
    createWalletClient({ account, chain: viemChain(world.chain(id)), transport: http() })
  return createBelayClient(world).send({ payer: account.address, walletFor, ...intent })
}

describe('an exact input', () => {
  test('of 100 USDC is refused by name on a balance of 50, in both versions, whatever else the account holds', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(50), USDT: usdc(500) })
    expect(await askQuote(world, payer, selling(usdc(100)))).toMatchObject({
      status: 422,
      body: { reason: 'insufficient-balance', field: 'exactInput.amount', context: { available: `${usdc(50)}` } },
    })
    const alps = await fetch(`${world.url}/intents/route`, {
      method: 'POST',
      headers: { 'x-api-key': world.apiKey },
      body: JSON.stringify(quoteBody(payer, selling(`${usdc(100)}`))),
    })
    expect((await alps.json()).errors[1].message).toContain('exactInput.amount: The account can spend 50000000 of USDC')
  })

  test.each([base, arbitrum])('is spent exactly, and nothing else is, for coin on chain %i', async (chainId) => {
    const [payer, { address }] = [newAccount(), newAccount()]
    await fund(onBase, payer, { USDC: usdc(150), USDT: usdc(500) })
    const changes = { destinationChainId: caip(chainId), recipient: { address } }
    const route = await bestRoute(world, payer, selling(usdc(100), changes))
    await completeRoute(world, route, payer)
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(50))
    expect(await balanceOf(onBase, 'USDT', payer.address)).toBe(usdc(500))
    const received = await balanceOf(world.chain(chainId), 'ETH', address)
    expect((Number(received) / 1e18) * 3000 + route.cost.fees.total.usd).toBeCloseTo(100, 4)
  })

  test.each([
    ['tokenRequests', { tokenRequests: [{ tokenAddress: nativeToken, amount: 1n }] }],
    ['exactInput', { accountAccessList: { chainTokenAmounts: { [caip(base)]: { USDC: usdc(99) } } } }],
    ['exactInput', { destinationChainId: caip(base), tokenRequests: [{ tokenAddress: 'USDC' }] }],
    ['exactInput.tokenAddress', { exactInput: { chainId: base, tokenAddress: 'NONE', amount: 1n } }],
  ])('that the rest of the request contradicts is a 400 on %s', async (field, changes) => {
    expect(await askQuote(world, newAccount(), selling(usdc(100), changes))).toMatchObject({
      status: 400,
      body: { field },
    })
  })

  test('is sent by the client, which refuses a quote for less', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(150) })
    const intent = {
      destinationChainId: arbitrum,
      outputs: [{ token: onArbitrum.tokens.USDC, minAmount: usdc(40) }],
      maxSpend: [{ chainId: base, token: onBase.tokens.USDC, amount: usdc(100), exact: true }],
    }
    const { route } = await sendWithClient(payer, intent)
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(usdc(50))
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(BigInt(route.cost.output[0].amount))

    await expect(sendWithClient(payer, intent)).rejects.toThrow('the exact input is 100000000')
    const smaller = await bestRoute(world, payer, { tokenRequests: [{ tokenAddress: 'USDC' }] })
    expect(() => checkQuote(smaller, payer.address, intent)).toThrow('does not spend exactly 100000000')
  })
})

describe('a route that the payer has no gas for', () => {
  /** Approved USDC on Base, and on Arbitrum a token with no permit, no approval and no gas. */
  async function strandedPayer() {
    const payer = newAccount()
    await fund(onBase, payer, { USDC: usdc(100) })
    await nodeOf(onBase).setBalance({ address: payer.address, value: 0n })
    await mint(onArbitrum, 'USDT', payer.address, usdc(100))
    return payer
  }
  const firstInputs = (routes) => routes.map(({ cost }) => cost.input.map(({ symbol }) => symbol).join())

  test.each(['cheapest', 'fastest'])('ranks after one that can be carried out, under %s', async (selectionStrategy) => {
    const payer = await strandedPayer()
    const routes = await routesFor(world, payer, { accountAccessList: undefined, options: { selectionStrategy } })
    expect(firstInputs(routes)).toEqual(['USDC', 'USDT'])
    expect(routes[0].tokenRequirements ?? {}).toEqual({})
    await completeRoute(world, routes[0], payer)
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(parseEther('0.01'))
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(
      usdc(100) - inputOf(routes[0], base, onBase.tokens.USDC),
    )

    // The coin that arrived can pay for the approval, also where the access list leaves it out.
    const changes = { accountAccessList: { tokens: ['USDC', 'USDT'] }, options: { selectionStrategy } }
    expect(firstInputs(await routesFor(world, payer, changes))).toEqual(['USDT', 'USDC'])
  })

  test('does not hide a max-out of the balances that are ready', async () => {
    const payer = await strandedPayer()
    await mint(onBase, 'USDT', payer.address, usdc(500))
    const changes = { tokenRequests: [{ tokenAddress: nativeToken }], accountAccessList: { chainIds: [base] } }
    const routes = await routesFor(world, payer, changes)
    expect(firstInputs(routes)).toEqual(['USDC', 'USDC,USDT'])
    await completeRoute(world, routes[0], payer)
    expect(await balanceOf(onBase, 'USDC', payer.address)).toBe(0n)
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(BigInt(routes[0].cost.output[0].amount))
  })
})

describe('calls that use the amount which arrives', () => {
  test('sell 100 USDT and deposit all of it, through the client', async () => {
    const payer = newAccount()
    await fund(onBase, payer, { USDT: usdc(150) })
    const { route } = await sendWithClient(payer, {
      destinationChainId: arbitrum,
      outputs: [{ token: onArbitrum.tokens.USDC, minAmount: usdc(99) }],
      maxSpend: [{ chainId: base, token: onBase.tokens.USDT, amount: usdc(100), exact: true }],
      calls: depositCalls(onArbitrum, arrivedAmount, payer),
    })
    expect(await deposited(onArbitrum, payer)).toBe(BigInt(route.cost.output[0].amount))
    expect(await balanceOf(onArbitrum, 'USDC', payer.address)).toBe(0n)
    expect(await balanceOf(onBase, 'USDT', payer.address)).toBe(usdc(50))
  })

  test("send it as a call's value, and are refused where no amount is open", async () => {
    const [payer, { address }] = [newAccount(), newAccount()]
    await fund(onBase, payer, { USDC: usdc(100) })
    const destinationExecutions = [{ to: address, value: arrivedAmount }]
    expect(await askQuote(world, payer, { destinationExecutions })).toMatchObject({
      status: 400,
      body: { field: 'destinationExecutions' },
    })
    const route = await bestRoute(world, payer, selling(usdc(100), { destinationExecutions }))
    await completeRoute(world, route, payer)
    expect(await balanceOf(onArbitrum, 'ETH', address)).toBe(BigInt(route.cost.output[0].amount))
    expect(await balanceOf(onArbitrum, 'ETH', payer.address)).toBe(0n)
  })
})
