import { parseEther } from 'viem'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { recoveryTypedData } from '../../src/deposits/refund.ts'
import { mint } from '../../src/devnet/controls.ts'
import { setPaused } from '../../src/store/pause.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, optimism, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { call, depositsOf, ok, reach, register, setUp, transfer } from './fixtures.ts'

let world: World
const origin = () => world.chain(base)
const refund = (deposit, recipient) => call(world, `/deposits/${deposit.id}/refund`, { recipient })

beforeAll(async () => {
  world = await startWorld({ configure: (config) => Object.assign(config.deposits, { refundToAnyone: false }) })
})
afterAll(() => world?.stop())

describe('without refundToAnyone', () => {
  const amount = usdc(1000)
  const stranger = newAccount().address
  beforeAll(() => setUp(world, { minDepositUsd: 1e9 }))
  afterAll(() => setUp(world, { minDepositUsd: null }))

  async function rejected() {
    const [account, sender] = [await register(world), newAccount()]
    await fund(origin(), sender, { USDC: amount }, { approved: false })
    await transfer(origin(), 'USDC', account.address, amount, sender)
    const [deposit] = await reach(world, account.address, 'rejected')
    return { ...account, sender: sender.address, deposit }
  }

  test.each(['sender', 'recipient'])('an API key can pay the %s, and no stranger', async (party) => {
    const made = await rejected()
    expect(await refund(made.deposit, stranger)).toMatchObject({ status: 400, body: { code: 'RECOVERY_UNSUPPORTED' } })
    expect((await refund(made.deposit, made[party])).status).toBe(200)
    expect(await balanceOf(origin(), 'USDC', made[party])).toBe(amount)
    expect(await balanceOf(origin(), 'USDC', stranger)).toBe(0n)
  })

  test('a transfer of nothing, or a later one, makes nobody the sender of a deposit', async () => {
    const [{ address, deposit }, other] = [await rejected(), newAccount()]
    await fund(origin(), other, { USDC: usdc(1) }, { approved: false })
    for (const sent of [0n, usdc(1)]) await transfer(origin(), 'USDC', address, sent, other)
    const [, own] = await reach(world, address, 'rejected', 2)
    expect((await refund(deposit, other.address)).status).toBe(400)
    expect((await refund(own, other.address)).status).toBe(200)
    expect(await balanceOf(origin(), 'USDC', other.address)).toBe(usdc(1))
    expect(await balanceOf(origin(), 'USDC', address)).toBe(amount)
  })

  test("a sender that is a contract is refused, and the recipient's signature still pays anyone", async () => {
    const { sender, deposit, owner } = await rejected()
    await nodeOf(origin()).setCode({ address: sender, bytecode: '0x00' })
    expect((await refund(deposit, sender)).body.error).toMatch(/sender is a contract/)
    const destination = newAccount().address
    const message = { depositId: BigInt(deposit.id), destination }
    const signature = await owner.signTypedData({ ...recoveryTypedData, message })
    await ok(world, '/deposits/recover', { depositId: deposit.id, destination, signature })
    expect(await balanceOf(origin(), 'USDC', destination)).toBe(amount)
    expect(await balanceOf(origin(), 'USDC', sender)).toBe(0n)
  })
})

describe('after Optimism and DAI leave the config', () => {
  const dai = parseEther('50')
  const wanted = {
    fromChain: {},
    toChain: { chain: optimism },
    token: { rejectUnmapped: true },
    openFromChain: {},
    openToChain: { chain: optimism },
    openToToken: { token: 'DAI' },
  }
  const accounts = {} as Record<keyof typeof wanted, Awaited<ReturnType<typeof register>>>

  beforeAll(async () => {
    for (const [name, target] of Object.entries(wanted)) accounts[name] = await register(world, target)
    const { fromChain, toChain, token, openFromChain, openToChain, openToToken } = accounts
    await transfer(world.chain(optimism), 'USDC', fromChain.address, usdc(10))
    await transfer(origin(), 'USDC', toChain.address, usdc(10))
    const priced = await register(world)
    for (const { address } of [token, priced]) await mint(origin(), 'DAI', address, dai)
    for (const { address } of [fromChain, toChain, priced]) await reach(world, address, 'completed')
    await reach(world, token.address, 'rejected')

    await setPaused(world.core.db, true)
    await transfer(world.chain(optimism), 'USDC', openFromChain.address, usdc(10))
    for (const { address } of [openToChain, openToToken]) await transfer(origin(), 'USDC', address, usdc(10))
    for (const { address } of [openFromChain, openToChain, openToToken]) await reach(world, address, 'pending')
    world.config.chains = world.config.chains.filter(({ id }) => id !== optimism)
    for (const chain of world.config.chains) chain.tokens = chain.tokens.filter(({ symbol }) => symbol !== 'DAI')
    await world.restart()
    await setPaused(world.core.db, false)
  })

  test('history stays readable, the audit passes, and other deposits go on', async () => {
    for (const { address } of [accounts.fromChain, accounts.toChain]) {
      const [{ id }] = await depositsOf(world, address)
      expect(await ok(world, `/deposits/${id}`)).toMatchObject({ status: 'completed', amount: '10000000' })
      expect((await ok(world, `/deposits/${id}/quotes`)).count).toBeGreaterThan(0)
    }
    expect((await ok(world, `/deposits?chain=${optimism}`)).deposits).toHaveLength(2)
    const { address, recipient } = await register(world)
    await transfer(origin(), 'USDC', address, usdc(10))
    const [{ destinationAmount }] = await reach(world, address, 'completed')
    expect(await balanceOf(world.chain(arbitrum), 'USDC', recipient)).toBe(BigInt(destinationAmount))
    expect(await auditDeposits(world.core)).toEqual([])
  })

  test.each(['openToChain', 'openToToken'])(
    'a deposit whose target is gone fails and is refunded: %s',
    async (name) => {
      const { address, recipient } = accounts[name]
      const [deposit] = await reach(world, address, 'failed')
      expect((await refund(deposit, recipient)).status).toBe(200)
      expect(await balanceOf(origin(), 'USDC', recipient)).toBe(usdc(10))
    },
  )

  test('a refund on the chain itself says what to do, and the funds stay', async () => {
    const { address, recipient } = accounts.openFromChain
    const [deposit] = await reach(world, address, 'failed')
    expect((await refund(deposit, recipient)).body.error).toMatch(/Chain 10 is no longer served/)
    expect(await balanceOf(world.chain(optimism), 'USDC', address)).toBe(usdc(10))
  })

  test('the token is refunded whether it came before or after, and its dust is not', async () => {
    const { address, recipient } = accounts.token
    for (const sent of [dai, parseEther('0.01')]) await mint(origin(), 'DAI', address, sent)
    const [before, after, dust] = await reach(world, address, 'rejected', 3)
    expect((await refund(dust, recipient)).body.error).toMatch(/dust/)
    for (const deposit of [before, after]) expect((await refund(deposit, recipient)).status).toBe(200)
    expect(await balanceOf(origin(), 'DAI', recipient)).toBe(2n * dai)
    expect(await auditDeposits(world.core)).toEqual([])
  })
})
