import { encodeFunctionData, parseEther } from 'viem'
import { privateKeyToAccount } from 'viem/accounts'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { recoveryTypedData } from '../../src/deposits/refund.ts'
import { mint, setPrice } from '../../src/devnet/controls.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { nativeToken } from '../../src/domain/address.ts'
import { usdFromNumber } from '../../src/domain/money.ts'
import { configSchema } from '../../src/layers/config.ts'
import { applySteps } from '../../src/protocol/deploy/apply.ts'
import { treasuryAbi } from '../../src/protocol/treasury.ts'
import { depositFactoryAbi } from '../../src/protocol/v1/abi/deposits.ts'
import { depositSteps } from '../../src/protocol/v1/deploy/deposits.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { setPaused } from '../../src/store/pause.ts'
import { createProject, findProject, updateProject } from '../../src/store/projects.ts'
import { approve, arbitrum, balanceOf, base, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Receiver, startReceiver } from '../webhooks/receiver.ts'
import {
  call,
  delivered,
  depositsOf,
  eventsOf,
  eventTypesOf,
  ok,
  reach,
  register,
  setUp,
  transfer,
} from './fixtures.ts'

let world: World
let receiver: Receiver
const onBase = 'eip155:8453'
const origin = () => world.chain(base)
const target = () => world.chain(arbitrum)
const reverting = '0x60006000fd'

beforeAll(async () => {
  const configure = (config) => Object.assign(config.deposits, { retryDelayMs: 200 })
  ;[world, receiver] = await Promise.all([startWorld({ chainIds: [base, arbitrum], configure }), startReceiver()])
  await setUp(world, { webhookUrl: receiver.url })
})
afterEach(() => setUp(world, { sponsorship: {}, depositWhitelist: {}, minDepositUsd: null, appFees: null }))
afterAll(() => Promise.all([world?.stop(), receiver?.stop()]))

async function rejected(token = 'USDC', amount = usdc(10), wanted = {}) {
  const account = await register(world, { ...wanted, rejectUnmapped: true })
  await transfer(origin(), token, account.address, amount)
  const [deposit] = await reach(world, account.address, 'rejected')
  return { ...account, deposit }
}

async function expectPaid(address, recipient) {
  const [{ destinationAmount }] = await reach(world, address, 'completed')
  expect(await balanceOf(target(), 'USDC', recipient)).toBe(BigInt(destinationAmount))
}

/** Runs `meanwhile` after the deposit has its intent and before the origin mines the claim. */
async function depositAnd(address, token, amount, meanwhile) {
  const node = nodeOf(origin())
  await setPaused(world.core.db, true)
  await transfer(origin(), token, address, amount)
  await reach(world, address, 'pending')
  await node.setAutomine(false)
  await setPaused(world.core.db, false)
  await reach(world, address, 'processing')
  await meanwhile()
  await node.setAutomine(true)
  await node.mine({ blocks: 1 })
}

describe('policy', () => {
  test('bounds are inclusive, each breach is rejected with its limit, and a retry meets the new policy', async () => {
    await setUp(world, {
      depositWhitelist: { [onBase]: [{ token: 'USDC', minAmount: usdc(20), maxAmount: usdc(20) }] },
    })
    const { address, recipient } = await register(world)
    for (const amount of [usdc(20) - 1n, usdc(20) + 1n, usdc(20)]) await transfer(origin(), 'USDC', address, amount)
    await transfer(origin(), 'ETH', address, parseEther('0.01'))
    const [done] = await reach(world, address, 'completed')
    const [small] = await reach(world, address, 'rejected', 3)

    const rejections = (await eventsOf(receiver, address, 9)).filter(({ type }) => type === 'deposit-rejected')
    expect(Object.fromEntries(rejections.map(({ data }) => [data.errorCode, data.limits]))).toEqual({
      'BALANCE-4': { minAmount: '20000000' },
      'BALANCE-3': { maxAmount: '20000000' },
      'TOKEN-3': undefined,
    })
    expect(await balanceOf(origin(), 'USDC', address)).toBe(usdc(40))
    expect(await balanceOf(target(), 'USDC', recipient)).toBe(BigInt(done.destinationAmount))
    expect((await call(world, `/deposits/${done.id}/retry`, {})).status).toBe(400)

    await setUp(world, { depositWhitelist: {} })
    expect((await ok(world, `/deposits/${small.id}/retry`, {})).status).toBe('pending')
    await reach(world, address, 'completed', 2)
    expect(await balanceOf(origin(), 'USDC', address)).toBe(usdc(20) + 1n)
  })

  test("a sponsored deposit arrives whole, less the app's fee for its token", async () => {
    const appFees = { feeBps: 500, tokens: { [onBase]: [{ token: origin().tokens.USDC, feeBps: 100 }] } }
    await setUp(world, { sponsorship: { [onBase]: { gas: 'all', bridging: 'all' } }, appFees })
    const { address, recipient } = await register(world)
    const asked = { account: address, sourceChainId: onBase, sourceToken: 'USDC', amount: usdc(100) }
    expect(await ok(world, '/quotes/preview', asked)).toMatchObject({
      output: { amount: '99000000', symbol: 'USDC' },
      fees: { breakdown: { app: { usd: 1, sponsored: false }, gas: { sponsored: true } } },
    })
    await transfer(origin(), 'USDC', address, usdc(100))
    await reach(world, address, 'completed')
    expect(await balanceOf(target(), 'USDC', recipient)).toBe(usdc(99))
    expect((await findProject(world.core.db, world.projectId))?.appFeesWithdrawable).toBe(usdFromNumber(1))
  })

  test('a spent sponsorship budget delays a deposit until it is topped up', async () => {
    await setUp(world, { sponsorship: { [onBase]: { gas: 'all' } } })
    await updateProject(world.core.db, world.projectId, { sponsorBudget: 0n })
    const { address } = await register(world)
    await transfer(origin(), 'USDC', address, usdc(10))
    await reach(world, address, 'delayed')
    await updateProject(world.core.db, world.projectId, { sponsorBudget: usdFromNumber(1000) })
    expect(await eventTypesOf(receiver, address, 4)).toEqual(delivered.toSpliced(1, 0, 'deposit-delayed'))
  })

  test('sponsored dust costs no gas, and is not refunded either', async () => {
    await setUp(world, { sponsorship: { [onBase]: { gas: 'all', bridging: 'all' } } })
    const { address, recipient } = await register(world)
    await transfer(origin(), 'USDC', address, 500n)
    const [{ id, errorCode }] = await reach(world, address, 'rejected')
    expect(errorCode).toBe('BALANCE-4')
    expect((await call(world, `/deposits/${id}/refund`, { recipient })).body.error).toMatch(/dust/)
    expect(await nodeOf(origin()).getCode({ address })).toBeUndefined()
  })

  test('a depegged stablecoin waits for its price to return', async () => {
    await setPrice(origin(), 'USDC', 0.97)
    const { address, recipient } = await register(world)
    await transfer(origin(), 'USDC', address, usdc(100))
    expect(await reach(world, address, 'failed')).toMatchObject([{ errorCode: 'BRIDGE-5', retryable: true }])
    await setPrice(origin(), 'USDC', 1)
    expect(await eventTypesOf(receiver, address, 4)).toEqual(delivered.toSpliced(1, 0, 'bridge-failed'))
    await expectPaid(address, recipient)
  })

  test('a refunded escrow is no new deposit, and the retry delivers once', async () => {
    const { address, recipient } = await register(world, { token: 'ETH' })
    await depositAnd(address, 'ETH', parseEther('1'), async () => {
      await nodeOf(target()).setCode({ address: recipient, bytecode: reverting })
      await setPaused(world.core.db, true)
    })
    expect(await reach(world, address, 'failed')).toMatchObject([{ errorCode: 'BRIDGE-7' }])
    await nodeOf(target()).setCode({ address: recipient, bytecode: '0x' })
    await setPaused(world.core.db, false)

    const again = ['bridge-started', 'bridge-failed']
    expect(await eventTypesOf(receiver, address, 5)).toEqual(delivered.toSpliced(1, 0, ...again))
    const deposits = await depositsOf(world, address)
    expect(deposits).toHaveLength(1)
    expect(await balanceOf(target(), 'ETH', recipient)).toBe(BigInt(deposits[0].destinationAmount))
  })
})

describe('a rule that needs a swap', () => {
  const toUni = { outputTokenRules: [{ match: { symbol: 'usdc' }, outputToken: 'UNI' }] }

  test('delivers its token', async () => {
    const { address, recipient } = await register(world, toUni)
    await transfer(origin(), 'USDC', address, usdc(100))
    const events = await eventsOf(receiver, address, 4)
    const bought = await balanceOf(target(), 'UNI', recipient)
    // UNI costs 10 USDC, and the pool's fee and price impact stay under 1%.
    expect(Number(bought) / Number(events[2].data.destination.amount) / 1e11).toBeGreaterThan(0.99)
    expect(events.map(({ type }) => type)).toEqual([...delivered, 'post-bridge-swap-complete'])
    expect(events[3].data).toMatchObject({
      swap: { tokenIn: target().tokens.USDC, tokenOut: target().tokens.UNI, amount: `${bought}`, recipient },
      bridge: events[2].data.destination,
    })
  })

  test('hands over the bridged token if the swap fails', async () => {
    const { address, recipient } = await register(world, toUni)
    const [node, router] = [nodeOf(target()), target().contracts.swapRouter]
    const bytecode = await node.getCode({ address: router })
    await depositAnd(address, 'USDC', usdc(100), () => node.setCode({ address: router, bytecode: reverting }))
    const events = await eventsOf(receiver, address, 4)
    await node.setCode({ address: router, bytecode })

    const bridged = await balanceOf(target(), 'USDC', recipient)
    expect(events[2].data.destination.amount).toBe(`${bridged}`)
    expect(events.map(({ type }) => type)).toEqual([...delivered, 'post-bridge-swap-failed'])
    expect(events[3].data).toMatchObject({ errorCode: 'SWAP-1', swap: { amount: `${bridged}` } })
  })
})

describe('getting funds back', () => {
  test('a refund pays any address, once', async () => {
    const { address, deposit } = await rejected('ETH', parseEther('0.5'))
    const { address: recipient } = newAccount()
    const { transactionHash } = await ok(world, `/deposits/${deposit.id}/refund`, { recipient })
    expect(await balanceOf(origin(), 'ETH', recipient)).toBe(parseEther('0.5'))
    expect((await eventsOf(receiver, address, 3))[2]).toMatchObject({
      type: 'deposit-refunded',
      data: { refund: { transactionHash, chain: onBase, asset: nativeToken, amount: deposit.amount, recipient } },
    })
    expect((await call(world, `/deposits/${deposit.id}/refund`, { recipient })).status).toBe(400)
  })

  test("a recovery needs the recipient's signature", async () => {
    const { deposit, owner } = await rejected()
    const { address: destination } = newAccount()
    const recover = async (signer) => {
      const message = { depositId: BigInt(deposit.id), destination }
      const signature = await signer.signTypedData({ ...recoveryTypedData, message })
      return call(world, '/deposits/recover', { depositId: deposit.id, destination, signature })
    }
    expect(await recover(newAccount())).toMatchObject({ status: 422, body: { code: 'SIGNATURE_INVALID' } })
    expect(await recover(owner)).toMatchObject({ status: 200, body: { amount: '10000000' } })
    expect(await balanceOf(origin(), 'USDC', destination)).toBe(usdc(10))
  })

  test.each([base, arbitrum])('a contract wallet that exists only on chain %i can recover', async (chainId) => {
    const { deposit, recipient } = await rejected()
    // Answers every call with ERC-1271's magic value.
    const bytecode = '0x631626ba7e60e01b60005260206000f3'
    await nodeOf(world.chain(chainId)).setCode({ address: recipient, bytecode })
    const { address: destination } = newAccount()
    await ok(world, '/deposits/recover', { depositId: deposit.id, destination, signature: '0x1234' })
    expect(await balanceOf(origin(), 'USDC', destination)).toBe(usdc(10))
  })
})

describe('gasless deposits', () => {
  test.each([
    ['auto', 'USDC', 'erc3009'],
    ['erc2612', 'USDC', 'erc2612'],
    ['auto', 'USDT', 'permit2'],
  ])('%s on %s goes by %s', async (wanted, token, kind) => {
    const [{ address, recipient }, owner] = [await register(world), newAccount()]
    await mint(origin(), token, owner.address, usdc(50))
    const asked = { account: address, sourceChain: onBase, token, amount: usdc(50), owner: owner.address }
    const prepare = () => ok(world, '/deposits/permit/prepare', { ...asked, kind: wanted })
    if (kind === 'permit2') {
      expect(await prepare()).toMatchObject({
        reason: 'permit2-approval-required',
        approval: { minimumAmount: '50000000' },
      })
      await mint(origin(), 'ETH', owner.address, 10n ** 15n)
      await approve(origin(), owner, token)
    }
    const { typedData, ...terms } = (await prepare()).authorization
    expect(terms.kind).toBe(kind)
    const body = { ...asked, ...terms, signature: await owner.signTypedData(typedData) }
    const codeFor = async (change) => (await call(world, '/deposits/permit', { ...body, ...change })).body.code
    expect(await codeFor({ amount: usdc(49) })).toBe('PERMIT-1')
    expect(await codeFor({ deadline: '1', validBefore: '1' })).toBe('PERMIT-2')

    const accepted = await call(world, '/deposits/permit', body)
    expect(accepted.status).toBe(202)
    expect((await call(world, '/deposits/permit', body)).status).toBe(409)
    expect(await eventTypesOf(receiver, address, 3)).toEqual(delivered)
    const deposits = await depositsOf(world, address)
    expect(deposits).toMatchObject([{ id: accepted.body.depositId, sender: owner.address }])
    expect((await nodeOf(origin()).getTransactionReceipt({ hash: deposits[0].txHash })).status).toBe('success')
    expect(await balanceOf(origin(), token, owner.address)).toBe(0n)
    expect(await balanceOf(target(), 'USDC', recipient)).toBe(BigInt(deposits[0].destinationAmount))
  })
})

describe('input', () => {
  const account = (change, salt = '0x01') => ({
    account: { salt, target: { recipient: `0x${'ab'.repeat(20)}`, chain: 'eip155:42161', token: 'ETH', ...change } },
  })
  const addressFor = async (body, service = world) => (await ok(service, '/register-managed', body)).evmDepositAddress

  test.each([
    ['/register-managed', account({ recipient: '0x12' }), 'account.target.recipient'],
    ['/register-managed', account({ recipient: nativeToken }), 'account.target.recipient'],
    ['/register-managed', account({ chain: 'solana:mainnet' }), 'account.target.chain'],
    ['/register-managed', account({ chain: 'eip155:1' }), 'account.target.chain'],
    ['/register-managed', account({ token: 'NOPE' }), 'account.target.token'],
    ['/register-managed', account({ postBridgeActions: [{}] }), 'account.target.postBridgeActions'],
    [
      '/register-managed',
      account({ outputTokenRules: [{ match: {}, outputToken: 'ETH' }] }),
      'account.target.outputTokenRules.0.match',
    ],
    ['/register-managed', account({}, 'pepper'), 'account.salt'],
    ['/setup', { params: { webhookUrl: 'ftp://example.com' } }, 'params.webhookUrl'],
    ['/setup', { params: { webhookSecret: 'a\u0000' } }, 'params.webhookSecret'],
    ['/setup', { params: { maxPriceDeviationBps: 10_001 } }, 'params.maxPriceDeviationBps'],
    ['/setup', { params: { sponsorship: { base: {} } } }, 'params.sponsorship.base'],
    [
      '/setup',
      { params: { depositWhitelist: { [onBase]: [{ token: 'USDC', minAmount: '2', maxAmount: '1' }] } } },
      `params.depositWhitelist.${onBase}.0.minAmount`,
    ],
    ['/deposits?limit=101', undefined, 'limit'],
    ['/deposits/abc', undefined, 'id'],
    ['/prices', undefined, 'symbols'],
  ])('%s names the field at fault (%#)', async (path, body, field) => {
    const reply = await call(world, path, body)
    expect([reply.status, reply.body.details[0].path.join('.')]).toEqual([400, field])
  })

  test('spellings of one target give one address, and another target gives another', async () => {
    const address = await addressFor(account({}))
    const respelled = {
      recipient: `0x${'AB'.repeat(20)}`,
      chain: 42161,
      token: `0x${'Ee'.repeat(20)}`,
      outputTokenRules: [],
    }
    expect(await addressFor(account(respelled))).toBe(address)
    for (const other of [account({ token: 'USDC' }), account({ rejectUnmapped: true }), account({}, '0x02')])
      expect(await addressFor(other)).not.toBe(address)
  })

  test('/setup changes only what is sent, also at the root', async () => {
    await setUp(world, { minDepositUsd: 2.5, depositWhitelist: { 8453: [{ token: 'eth', maxAmount: '5' }] } })
    await setUp(world, { appFees: { feeBps: 3 } })
    const reply = await fetch(`${world.url}/setup`, { headers: { authorization: `Bearer ${world.apiKey}` } })
    expect(await reply.json()).toEqual({
      webhookUrl: receiver.url,
      hasWebhookSecret: false,
      minDepositUsd: 2.5,
      maxPriceDeviationBps: 200,
      depositWhitelist: { [onBase]: { [nativeToken]: { maxAmount: '5' } } },
      appFees: { feeBps: 3 },
    })
  })

  test("a project sees nothing of another's", async () => {
    const { address, recipient, deposit } = await rejected()
    const { id: projectId } = await createProject(world.core.db, { name: 'other' })
    await createApiKey(world.core.db, { projectId, label: 'other', secret: 'other_key' })
    const other = { url: world.url, apiKey: 'other_key' }
    const replies = await Promise.all([
      call(other, `/deposits/${deposit.id}`),
      call(other, `/deposits/${deposit.id}/quotes`),
      call(other, `/deposits/${deposit.id}/retry`, {}),
      call(other, `/deposits/${deposit.id}/refund`, { recipient }),
      call(other, `/account/${address}/deposit-addresses`, {}),
      call(other, '/quotes/preview', { account: address, sourceChainId: onBase, sourceToken: 'USDC', amount: '1' }),
    ])
    expect(replies.map(({ status }) => status)).toEqual(Array(6).fill(404))
    expect(await depositsOf(other, address)).toEqual([])
    expect(await addressFor(account({}), other)).not.toBe(await addressFor(account({})))
  })

  test('routes of third parties say that they are not supported', async () => {
    for (const path of ['/register', '/onramp/swapped/widget-url'])
      expect(await call(world, path, {})).toMatchObject({ status: 400, body: { code: 'NOT_SUPPORTED' } })
  })
})

describe("the operator's keys", () => {
  const owner = privateKeyToAccount(devKeys.owner)

  test('an address outlives the API key and the signing key', async () => {
    const { address, recipient, salt, target: wanted } = await register(world)
    const fresh = newAccount()
    for (const chain of world.devnet.chains) {
      await mint(chain, 'ETH', fresh.address, parseEther('1'))
      for (const key of [fresh, ...world.core.keys.senders]) {
        const data = encodeFunctionData({
          abi: treasuryAbi,
          functionName: 'setOperator',
          args: [key.address, key === fresh],
        })
        await send(chain, owner, { to: world.treasury, data })
      }
    }
    await world.restart({ keys: { ...world.core.keys, senders: [fresh] } })
    await createApiKey(world.core.db, { projectId: world.projectId, label: 'next', secret: 'next_key' })

    const again = await ok({ url: world.url, apiKey: 'next_key' }, '/register-managed', {
      account: { salt, target: wanted },
    })
    expect(again.evmDepositAddress).toBe(address)
    await transfer(origin(), 'USDC', address, usdc(10))
    await expectPaid(address, recipient)
  })

  test('a floor from the config stops an order that delivers less', async () => {
    const floors = [{ chainId: base, token: 'USDC', targetChainId: arbitrum, outputToken: 'USDC', rate: 0.9 }]
    const config = configSchema.parse({ ...world.config, deposits: { ...world.config.deposits, floors } })
    const steps = depositSteps({ config, chain: config.chains.find(({ id }) => id === base), senders: [] })
    await applySteps(steps, { client: nodeOf(origin()), send: ([transaction]) => send(origin(), owner, transaction) })
    await setUp(world, { appFees: { feeBps: 1100 } })
    const { address } = await register(world)
    await transfer(origin(), 'USDC', address, usdc(100))
    expect((await reach(world, address, 'failed'))[0].errorMessage).toMatch(/BelowFloor\(.*, 90000000\)/)
    await setUp(world, { appFees: null })
    await reach(world, address, 'completed')
  })

  test('the recipient withdraws without the server, and the audit notices', async () => {
    const { address, recipient, owner: wallet, deposit } = await rejected()
    const { withdrawal, targetToken } = await ok(world, `/check/${address}`)
    expect(await auditDeposits(world.core)).toEqual([])
    await world.server.stop()

    await mint(origin(), 'ETH', recipient, 10n ** 16n)
    const registration = { ...withdrawal, recipient, targetChain: BigInt(arbitrum), targetToken }
    const args = [registration, origin().tokens.USDC, recipient, usdc(10)]
    const data = encodeFunctionData({ abi: depositFactoryAbi, functionName: 'withdraw', args })
    await send(origin(), wallet, { to: withdrawal.factory, data })
    expect(await balanceOf(origin(), 'USDC', recipient)).toBe(usdc(10))

    await world.restart({ keys: world.core.keys })
    expect(await auditDeposits(world.core)).toMatchObject([{ subject: `deposit:${deposit.id}` }])

    await transfer(origin(), 'USDC', address, usdc(15))
    const [, later] = await reach(world, address, 'rejected', 2)
    expect((await call(world, `/deposits/${deposit.id}/refund`, { recipient })).body.error).toMatch(/no longer holds/)
    expect((await ok(world, `/deposits/${later.id}/refund`, { recipient })).amount).toBe('15000000')
  })
})
