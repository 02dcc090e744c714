import { encodeFunctionData, erc20Abi, erc4626Abi, parseEther } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import { nativeToken } from '../../src/domain/address.ts'
import { auditBooks } from '../../src/treasury/books/audit.ts'
import { booksOpen, keeperOf } from '../books/fixtures.ts'
import { bestRoute, caip, completeRoute, from, inputOf } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'

let world: World
let onBase: DevChain
beforeAll(async () => {
  world = await startWorld({ chainIds: [base, arbitrum], contracts: { newest: 2 } })
  onBase = world.chain(base)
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
