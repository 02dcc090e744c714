import { parseEther, toHex } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { readSchedule } from '../../src/chain/evm/gas/schedule.ts'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import type { DevChain } from '../../src/devnet/chain.ts'
import { mint } from '../../src/devnet/controls.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { prague } from '../../src/domain/gas-schedule.ts'
import { ownerOf } from '../../src/domain/intent.ts'
import { usdToNumber } from '../../src/domain/money.ts'
import { actionsOf } from '../../src/store/actions.ts'
import { belay, booksOpen, keeperOf } from '../books/fixtures.ts'
import { type Across, startAcross } from '../bridges/across-network.ts'
import { sendIntoBridge } from '../bridges/fixtures.ts'
import { type LayerZero, startLayerZero } from '../bridges/layerzero-network.ts'
import { depositsOf, ok, reach as reachDeposit, register, setUp, transfer } from '../deposits/fixtures.ts'
import { approve, arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { complete, quote, reach, submit } from '../support/intents.ts'
import type { World } from '../support/world.ts'
import {
  confirm,
  ether,
  finish,
  newUser,
  sponsored,
  transfer as transferCall,
  vaultDeposit,
} from '../wallet/fixtures.ts'
import { startHardhatWorld } from './world.ts'

const ownLayers = { include: ['INVENTORY', 'SAME_CHAIN'] }
const amsterdam = {
  ...prague,
  slot: 102_920n,
  account: 192_600n,
  codeByte: 1530n,
  delegation: 226_290n,
  zeroByteFloor: 64n,
  otherByteFloor: 64n,
}

describe.each([
  ['osaka', 1, prague],
  ['amsterdam', 1, amsterdam],
  ['amsterdam', 2, amsterdam],
] as const)('on Hardhat under %s, with version %i of the contracts', (hardfork, version, schedule) => {
  let hardhat: Awaited<ReturnType<typeof startHardhatWorld>>
  let world: World
  let across: Across
  let layerZero: LayerZero
  let near: DevChain
  let far: DevChain
  beforeAll(async () => {
    hardhat = await startHardhatWorld(hardfork, async (config, devnet) => {
      across = await startAcross(config, devnet)
      // No relayer runs by itself, so Across takes only the intent that is meant for it.
      across.api.maxDepositUsd = 1
      layerZero = await startLayerZero(config, devnet)
      config.pricing = { layerTimeoutMs: 20_000 }
      config.contracts = { version }
    })
    world = hardhat.world
    ;[near, far] = [base, arbitrum].map(world.chain)
    await booksOpen(world)
  })
  afterAll(() => Promise.all([hardhat?.stop(), across?.stop()]))

  async function newPayer() {
    const payer = newAccount()
    await fund(near, payer, { USDC: usdc(200), ETH: parseEther('0.01') })
    return payer
  }

  const receiptOn = (chainId: number, hash) => nodeOf(world.chain(chainId)).getTransactionReceipt({ hash })

  /** The gas in the quote pays for the receipts of all legs, without much to spare. */
  async function expectCovered({ id, route }, mostRatio = 1.5) {
    const legs = await actionsOf(world.core.db, ownerOf(id))
    const receipts = await Promise.all(legs.map((leg) => receiptOn(leg.chainId, leg.outcome.txHash)))
    const wei = receipts.reduce((sum, receipt) => sum + receipt.gasUsed * receipt.effectiveGasPrice, 0n)
    const ratio = usdToNumber(route.cost.fees.gas.usd) / ((3000 * Number(wei)) / 1e18)
    expect(ratio).toBeGreaterThan(1)
    expect(ratio).toBeLessThan(mostRatio)
  }

  test('belay deploy uses about the gas that it announces', async () => {
    const { chainId, estimatedGas, transactions } = hardhat.deployment.chains[0]
    const receipts = await Promise.all(transactions.map((hash) => receiptOn(chainId, hash)))
    const ratio = Number(estimatedGas) / Number(receipts.reduce((gas, receipt) => gas + receipt.gasUsed, 0n))
    expect(ratio).toBeGreaterThan(0.95)
    expect(ratio).toBeLessThan(1.2)
  })

  test('the schedule is measured', async () => {
    expect(await readSchedule(world.core.chains.get(base))).toEqual(schedule)
  })

  test.each([
    ['USDC across chains', arbitrum, 'USDC', usdc(10)],
    ['ETH across chains', arbitrum, 'ETH', parseEther('0.01')],
    ['a bought token across chains', arbitrum, 'UNI', parseEther('1')],
    ['WETH on one chain', base, 'WETH', parseEther('0.01')],
  ])('%s reaches a new holder, and the charge covers the receipts', async (_name, chainId, token, amount) => {
    const payer = await newPayer()
    const { id, route } = await complete(world, payer, {
      destinationChainId: chainId,
      outputs: [{ token, amount }],
      layers: ownLayers,
    })
    expect(await balanceOf(world.chain(chainId), token, payer.address)).toBe(amount)
    expect(await balanceOf(near, 'USDC', payer.address)).toBe(usdc(200) - route.origins[0].inputs[0].amount)
    await expectCovered({ id, route })
  })

  test('destination calls put the output in a vault', async () => {
    const payer = await newPayer()
    const calls = vaultDeposit(far, usdc(40), payer.address).map((call) => ({ ...call, value: 0n }))
    await complete(world, payer, { outputs: [{ token: 'USDC', amount: usdc(50) }], calls, layers: ownLayers })
    expect(await balanceOf(far, far.contracts.vault, payer.address)).toBe(usdc(40))
    expect(await balanceOf(far, 'USDC', payer.address)).toBe(usdc(10))
  })

  test('a fill that fails is refunded to a payer who had spent everything', async () => {
    const [payer, target] = [await newPayer(), newAccount().address]
    const route = await quote(world, payer, {
      outputs: [{ token: 'USDC' }],
      calls: [{ to: target, value: 0n, data: '0x01' }],
      layers: ownLayers,
    })
    expect(route.origins[0].inputs[0].amount).toBe(usdc(200))
    await nodeOf(near).setAutomine(false)
    await submit(world, route, payer)
    await nodeOf(far).request({ method: 'hardhat_setCode', params: [target, '0x5f5ffd'] })
    await nodeOf(near).setAutomine(true)
    await nodeOf(near).request({ method: 'evm_mine' })
    const { progress } = await reach(world, route.id, 'FAILED')
    expect(progress.origins[0].refund).toBeDefined()
    expect(await balanceOf(near, 'USDC', payer.address)).toBe(usdc(200))
  })

  test('an intent goes over Across', async () => {
    const payer = await newPayer()
    across.api.maxDepositUsd = 1000
    onTestFinished(() => void Object.assign(across.api, { maxDepositUsd: 1 }))
    const changes = { outputs: [{ token: 'USDC', amount: usdc(100) }], layers: { include: ['ACROSS'] } }
    const { id } = await sendIntoBridge(world, payer, changes)
    await across.fillAll()
    await expectCovered(await reach(world, id, 'COMPLETED'))
    expect(await balanceOf(far, 'USDC', payer.address)).toBe(usdc(100))
  })

  test('an intent goes over an OFT', async () => {
    const payer = await newPayer()
    await layerZero.mintOmni(near, payer.address, parseEther('150'))
    await approve(near, payer, layerZero.ends[base].omni)
    const { id } = await sendIntoBridge(world, payer, {
      outputs: [{ token: 'OMNI', amount: parseEther('100') }],
      sources: { allow: [{ chainId: base, token: 'OMNI' }], deny: [] },
      layers: { include: ['OFT'] },
    })
    await layerZero.relayAll()
    // The charge allows for LayerZero's real send library, which does far more than the one here.
    await expectCovered(await reach(world, id, 'COMPLETED'), 2.5)
    expect(await balanceOf(far, layerZero.ends[arbitrum].omni, payer.address)).toBe(parseEther('100'))
  })

  test.each([
    ['USDC', usdc(300), 'USDC'],
    ['ETH', parseEther('0.1'), 'USDC'],
    ['USDC', usdc(300), 'UNI'],
  ])('a deposit of %s (%d) arrives as %s, and makes one record', async (token, amount, target) => {
    const { address, recipient } = await register(world, { token: target })
    await transfer(near, token, address, amount)
    const [deposit] = await reachDeposit(world, address, 'completed')
    expect(BigInt(deposit.destinationAmount)).toBeGreaterThan(0n)
    expect(await balanceOf(far, target, recipient)).toBe(BigInt(deposit.destinationAmount))
    expect(await balanceOf(near, token, address)).toBe(0n)
    expect(await depositsOf(world, address)).toHaveLength(1)
  })

  test('a gasless deposit is pulled into a new account', async () => {
    const [{ address, recipient }, owner] = [await register(world), newAccount()]
    await mint(near, 'USDC', owner.address, usdc(50))
    const asked = {
      account: address,
      sourceChain: `eip155:${base}`,
      token: 'USDC',
      amount: usdc(50),
      owner: owner.address,
    }
    const { typedData, ...terms } = (await ok(world, '/deposits/permit/prepare', asked)).authorization
    await ok(world, '/deposits/permit', { ...asked, ...terms, signature: await owner.signTypedData(typedData) })
    await reachDeposit(world, address, 'completed')
    expect(await balanceOf(near, 'USDC', owner.address)).toBe(0n)
    expect(await balanceOf(far, 'USDC', recipient)).toBeGreaterThan(usdc(35))
  })

  test('a rejected deposit is refunded from an account that was never deployed', async () => {
    const { address, recipient } = await register(world)
    await setUp(world, { minDepositUsd: 1e9 })
    await transfer(near, 'ETH', address, parseEther('0.1'))
    const [{ id }] = await reachDeposit(world, address, 'rejected')
    await ok(world, `/deposits/${id}/refund`, { recipient })
    expect(await balanceOf(near, 'ETH', recipient)).toBe(parseEther('0.1'))
  })

  test("a new account swaps, and pays all of the operator's gas", async () => {
    const { client, address } = await newUser(world, { USDC: usdc(300), ETH: parseEther('0.05') })
    const order = { fromToken: near.tokens.USDC, toToken: near.tokens.WETH, fromAmount: usdc(300) }
    const { quote, ...prepared } = await client.requestQuoteV0(order)
    const { status, receipts } = await finish(world, client, prepared)
    expect(status).toBe(200)
    expect(await balanceOf(near, 'WETH', address)).toBeGreaterThanOrEqual(quote.minimumToAmount)
    expect(await balanceOf(near, 'USDC', address)).toBe(0n)
    const sent = await receiptOn(base, receipts[0].transactionHash)
    expect(BigInt(receipts[0].gasUsed)).toBeGreaterThanOrEqual(sent.gasUsed)
  })

  test('a sponsored account swaps across chains', async () => {
    const { client, address } = await newUser(world, { USDC: usdc(100) })
    const order = { fromToken: near.tokens.USDC, toToken: ether, toChainId: arbitrum, fromAmount: usdc(100) }
    const { quote, ...prepared } = await client.requestQuoteV0({ ...order, capabilities: sponsored(world) })
    expect(await finish(world, client, prepared)).toMatchObject({ status: 200 })
    expect(await balanceOf(far, 'ETH', address)).toBe(quote.minimumToAmount)
    expect(await balanceOf(near, 'USDC', address)).toBe(0n)
  })

  test('an account pays for its gas in a token', async () => {
    const [{ client, address }, payee] = [await newUser(world, { USDC: usdc(100) }), newAccount().address]
    const capabilities = sponsored(world, { erc20: { tokenAddress: near.tokens.USDC } })
    await confirm(world, client, { calls: [transferCall(near.tokens.USDC, payee, usdc(1))], capabilities })
    expect(await balanceOf(near, 'USDC', payee)).toBe(usdc(1))
    expect(await balanceOf(near, 'USDC', address)).toBeLessThan(usdc(99))
  })

  test('an emptied key is refilled, and the owner withdraws coin to a new account', async () => {
    const [key, payee] = [privateKeyToAccount(devKeys.senders[1]).address, newAccount().address]
    await nodeOf(near).request({ method: 'hardhat_setBalance', params: [key, toHex(0)] })
    await world.restart()
    await expect.poll(() => balanceOf(near, 'ETH', key)).toBeGreaterThan(0n)
    const args = ['treasury', 'withdraw', '1', 'ETH', '--chain', `${base}`, '--to', payee]
    expect(await belay(world, args, { BELAY_OWNER_KEY: devKeys.owner })).toMatchObject({ code: 0 })
    expect(await balanceOf(near, 'ETH', payee)).toBe(parseEther('1'))
  })

  test('the books and the audit explain all of it', async () => {
    await keeperOf(world)()
    await expect.poll(() => runAudit(world.core), { timeout: 10_000, interval: 500 }).toEqual([])
  })
})
