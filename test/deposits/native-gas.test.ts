import { parseEther } from 'viem'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { balanceOf, base, nodeOf, receiptOf } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { depositor, ok, reach, register } from './fixtures.ts'

let world: World

beforeAll(async () => {
  world = await startWorld({ chainIds: [base], contracts: { version: 1, newest: 2 } })
})
afterAll(() => world?.stop())

test.each([1, 2] as const)('a used address of version %i takes the gas that the replies warn of', async (version) => {
  world.config.contracts = { version, newest: 2 }
  await world.restart()
  const chain = world.chain(base)
  const { address, recipient, salt, target } = await register(world, { chain: `eip155:${base}` })
  const pay = async (gas: number) => {
    const payment = { account: depositor, to: address, value: parseEther('0.01'), gas: BigInt(gas) }
    return receiptOf(chain, await nodeOf(chain).sendTransaction(payment))
  }
  const replies = await Promise.all([
    ok(world, '/register-managed', { account: { salt, target } }),
    ok(world, `/account/${address}/deposit-addresses`, {}),
    ok(world, `/check/${address}`),
  ])
  expect(replies[2].withdrawal.factory).toBe(chain.contracts[version === 1 ? 'depositFactory' : 'depositFactoryV2'])
  const { minGasLimit } = replies[0].warnings[0]
  for (const { warnings } of replies)
    expect(warnings).toEqual([
      { code: 'NATIVE_TRANSFER_GAS', message: expect.stringContaining(`${minGasLimit} gas`), minGasLimit },
    ])

  expect(await pay(21_000)).toMatchObject({ status: 'success' })
  await reach(world, address, 'completed')
  for (const gas of [21_000, minGasLimit - 1]) expect(await pay(gas)).toMatchObject({ status: 'reverted' })
  expect(await balanceOf(chain, 'ETH', address)).toBe(0n)
  expect(await pay(minGasLimit)).toMatchObject({ status: 'success', gasUsed: 21_015n })
  const [first, second] = await reach(world, address, 'completed', 2)
  const delivered = BigInt(first.destinationAmount) + BigInt(second.destinationAmount)
  expect(await balanceOf(chain, 'USDC', recipient)).toBe(delivered)
})
