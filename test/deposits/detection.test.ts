import { encodeFunctionData, parseAbi, parseEther } from 'viem'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { accountFor } from '../../src/deposits/account.ts'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { mint } from '../../src/devnet/controls.ts'
import { lower, multicall3Address, nativeToken } from '../../src/domain/address.ts'
import { readCursor, scannedThrough } from '../../src/store/deposits/cursors.ts'
import { type Answer, lagging, logRangeLimit, on, type RpcProxy, rpcError, startRpcProxy } from '../faults/rpc-proxy.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, receiptOf, send, usdc } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Receiver, startReceiver } from '../webhooks/receiver.ts'
import {
  delivered,
  depositor,
  depositsOf,
  eventTypesOf,
  ok,
  reach,
  register,
  setUp,
  transfer,
  transferCall,
} from './fixtures.ts'

let world: World
let receiver: Receiver
let proxy: RpcProxy
const origin = () => world.chain(base)
const node = () => nodeOf(origin())
const originConfig = () => world.config.chains.find(({ id }) => id === base)
const scanned = async () => scannedThrough(await readCursor(world.core.db, base))
const caughtUp = () => until(async () => (await scanned()) === Number(await node().getBlockNumber()), 'the scan')
const missing = rpcError('the method does not exist', -32601)
// Only the balance check reads many holdings at a past block.
const isCheck = ({ params: [{ to }, block] }) => lower(to) === multicall3Address && block.startsWith('0x')
// The books read logs too, but only the treasury's.
const isScan = ({ method, params }) =>
  method === 'trace_block' || (method === 'eth_getLogs' && Array.isArray(params[0].topics[0]) && !params[0].topics[1])
let scans = 0

beforeAll(async () => {
  receiver = await startReceiver()
  world = await startWorld({
    chainIds: [base, arbitrum],
    async configure(config, devnet) {
      proxy = await startRpcProxy(devnet.chain(base).rpcUrl)
      proxy.inject((call) => {
        if (isScan(call)) scans++
      })
      const chain = config.chains.find(({ id }) => id === base)
      Object.assign(chain, {
        rpcUrls: [proxy.url],
        wsUrls: [],
        tokens: chain.tokens.filter((it) => it.symbol !== 'DAI'),
      })
      Object.assign(config.deposits, { balanceCheckMs: 100 })
    },
  })
  await setUp(world, { webhookUrl: receiver.url })
})
afterEach(() => proxy.heal())
afterAll(async () => {
  await world?.stop()
  await Promise.all([receiver?.stop(), proxy?.stop()])
})

/** Each payment is an internal call of one transaction. */
function payThroughContract(payments: [to: string, value: bigint][]) {
  const abi = parseAbi(['function aggregate3Value((address, bool, uint256, bytes)[] calls) payable'])
  const data = encodeFunctionData({ abi, args: [payments.map(([to, value]) => [to, false, value, '0x'])] })
  const value = payments.reduce((total, [, amount]) => total + amount, 0n)
  return send(origin(), depositor, { to: multicall3Address, data, value })
}

/** Waits for exactly `count` deposits, and holds the recipient's balance to what they report. */
async function expectDelivered({ address, recipient }, count = 1) {
  const deposits = await reach(world, address, 'completed', count)
  await caughtUp()
  expect(await depositsOf(world, address)).toHaveLength(count)
  const reported = deposits.reduce((total, { destinationAmount }) => total + BigInt(destinationAmount), 0n)
  expect(await balanceOf(world.chain(arbitrum), 'USDC', recipient)).toBe(reported)
  return deposits
}

test('nothing is scanned until an account exists, and a first deposit during downtime is found', async () => {
  await node().mine({ blocks: 2 })
  const height = Number(await node().getBlockNumber())
  await until(() => world.core.chains.get(base).heads.last?.number === height)
  expect(scans).toBe(0)

  await world.restart({ role: 'api' })
  const account = await register(world)
  const txHash = await transfer(origin(), 'USDC', account.address, usdc(10))
  await node().mine({ blocks: 20 })
  await world.restart()
  expect(await expectDelivered(account)).toMatchObject([{ txHash }])
  expect(scans).toBeGreaterThan(0)
})

test('several payments in one transaction are each a deposit', async () => {
  const [first, second] = [await register(world), await register(world)]
  const amount = parseEther('0.1')
  const { transactionHash: txHash } = await payThroughContract([first, first, second].map((it) => [it.address, amount]))
  await mint(origin(), 'WETH', first.address, amount)

  const each = { txHash, amount: `${amount}`, token: nativeToken, sender: multicall3Address }
  expect(await expectDelivered(first, 3)).toMatchObject([each, each, { token: origin().tokens.WETH }])
  expect(await expectDelivered(second)).toMatchObject([each])
  expect(await balanceOf(origin(), 'WETH', first.address)).toBe(0n)
})

test('an unlisted token is spam, and a transfer of nothing is not even that', async () => {
  const { address } = await register(world)
  await transfer(origin(), 'USDC', address, 0n)
  await mint(origin(), 'DAI', address, parseEther('1000'))
  await reach(world, address, 'ignored')
  expect(await depositsOf(world, address)).toMatchObject([{ isSpam: true, errorCode: 'TOKEN-1', retryable: false }])
  expect((await ok(world, `/deposits?account=${address}`)).deposits).toEqual([])
  expect(await node().getCode({ address })).toBeUndefined()
})

async function payUnregistered() {
  const { address: recipient } = newAccount()
  const token = world.chain(arbitrum).tokens.USDC
  const target = { recipient, chainId: arbitrum, token, rules: [], rejectUnmapped: false }
  const { address } = accountFor(world.treasury, world.projectId, '0x01', target)
  await transfer(origin(), 'USDC', address, usdc(10))
  await caughtUp()
  const account = { salt: '0x01', target: { recipient, chain: arbitrum, token } }
  return { address, recipient, registerNow: () => ok(world, '/register-managed', { account }) }
}

test('funds that came before the registration are delivered', async () => {
  const { address, recipient, registerNow } = await payUnregistered()
  await registerNow()
  expect(await expectDelivered({ address, recipient })).toMatchObject([{ amount: '10000000', sender: nativeToken }])
})

test('one balance that a node gives from the wrong block makes no second deposit', async () => {
  await caughtUp()
  let txHash: Promise<string> | undefined
  const registering = register(world)
  proxy.inject(
    on('eth_call', async (call, forward) => {
      if (!isCheck(call)) return undefined
      const { address } = await registering
      if (txHash || !call.params[0].data.includes(address.slice(2).toLowerCase())) return undefined
      txHash = transfer(origin(), 'USDC', address, usdc(10))
      await txHash
      return forward({ ...call, params: [call.params[0], 'latest'] })
    }),
  )
  expect(await expectDelivered(await registering)).toMatchObject([{ txHash: await txHash, amount: '10000000' }])
})

test('a node that lags makes the cursor wait', async () => {
  const account = await register(world)
  proxy.inject(lagging(3))
  await transfer(origin(), 'USDC', account.address, usdc(10))
  await node().mine({ blocks: 2 })
  await caughtUpTo(Number(await node().getBlockNumber()) - 3)
  expect(await depositsOf(world, account.address)).toEqual([])
  proxy.heal()
  await expectDelivered(account)
})

async function caughtUpTo(height: number) {
  await until(async () => world.core.chains.get(base).heads.last?.number === height && (await scanned()) === height)
}

test('a deposit 1,000 blocks back is found, though the node refuses wide ranges in its own words', async () => {
  const account = await register(world)
  await world.server.stop()
  await transfer(origin(), 'USDC', account.address, usdc(10))
  await node().mine({ blocks: 1000, interval: 0 })
  proxy.inject(logRangeLimit(30, rpcError('too hungry')))
  await world.restart()
  await expectDelivered(account)
})

test('the call tracer serves where trace_block is missing', async () => {
  proxy.inject(on('trace_block', missing))
  const account = await register(world)
  const { transactionHash: txHash } = await payThroughContract([[account.address, parseEther('0.1')]])
  expect(await expectDelivered(account)).toMatchObject([{ txHash }])
})

test('without traces, a plain payment is found by its transaction and an internal one by the balance', async () => {
  for (const method of ['trace_block', 'debug_traceBlockByNumber']) proxy.inject(on(method, missing))
  const account = await register(world)
  const txHash = await transfer(origin(), 'ETH', account.address, parseEther('0.1'))
  await payThroughContract([[account.address, parseEther('0.2')]])
  expect(await expectDelivered(account, 2)).toMatchObject([
    { txHash, amount: `${parseEther('0.1')}`, sender: lower(depositor.address) },
    { amount: `${parseEther('0.2')}`, sender: nativeToken },
  ])
})

/** Keeps a first deposit under way, with its funds gone from the account, until the function it gives is called. */
async function holdUnderWay(account, symbol, amount) {
  const destination = nodeOf(world.chain(arbitrum))
  await destination.setAutomine(false)
  await transfer(origin(), symbol, account.address, amount)
  await until(async () => (await depositsOf(world, account.address))[0]?.sourceTxHash, 'the escrow')
  return async () => {
    await caughtUp()
    await proxy.polled(20)
    await destination.setAutomine(true)
    await destination.mine({ blocks: 1 })
  }
}

test('a payment that is found by the balance stays whole while another deposit is under way', async () => {
  for (const method of ['trace_block', 'debug_traceBlockByNumber']) proxy.inject(on(method, missing))
  const account = await register(world)
  const letGo = await holdUnderWay(account, 'ETH', parseEther('0.1'))
  await payThroughContract([[account.address, parseEther('0.3')]])
  await letGo()
  const amounts = (await expectDelivered(account, 2)).map(({ amount }) => BigInt(amount))
  expect(amounts).toEqual([parseEther('0.1'), parseEther('0.3')])
})

test('funds from before the registration are found, though a later deposit sets off before the first check', async () => {
  const { address, recipient, registerNow } = await payUnregistered()
  const allowChecks = proxy.inject(
    on('eth_call', (call) => (isCheck(call) ? rpcError('execution reverted', 3) : undefined)),
  )
  await registerNow()
  const letGo = await holdUnderWay({ address }, 'USDC', usdc(20))
  await caughtUp()
  allowChecks()
  await letGo()
  const amounts = (await expectDelivered({ address, recipient }, 2)).map(({ amount }) => BigInt(amount))
  expect(amounts.toSorted()).toEqual([usdc(10), usdc(20)])
})

async function withDepth() {
  Object.assign(originConfig(), { finalityDepth: 4, confirmationTiers: [{ upToUsd: 50, confirmations: 1 }] })
  await world.restart()
}

async function signedTransfer(to, amount) {
  const request = { account: depositor, ...transferCall(origin(), 'USDC', to, amount) }
  return node().signTransaction(await node().prepareTransactionRequest(request))
}

function mineUntil(address, status) {
  return until(async () => {
    await node().mine({ blocks: 1 })
    return (await depositsOf(world, address)).some((deposit) => deposit.status === status)
  }, `a ${status} deposit`)
}

test('a deposit that is mined again after a reorg is one deposit, and a small one waits less', async () => {
  await withDepth()
  const [large, small] = [await register(world), await register(world)]
  const serializedTransaction = await signedTransfer(large.address, usdc(100))
  const id = await node().snapshot()
  await receiptOf(origin(), await node().sendRawTransaction({ serializedTransaction }))
  await reach(world, large.address, 'pending')
  await node().revert({ id })
  await node().mine({ blocks: 1 })
  await receiptOf(origin(), await node().sendRawTransaction({ serializedTransaction }))

  await transfer(origin(), 'USDC', small.address, usdc(10))
  await reach(world, small.address, 'processing')
  expect(await depositsOf(world, large.address)).toMatchObject([{ status: 'pending' }])
  for (const { address } of [small, large]) await mineUntil(address, 'completed')
  await expectDelivered(large)
  expect(await eventTypesOf(receiver, large.address, 3)).toEqual(delivered)
})

test('a deposit that failed because a reorg took its funds goes on when it is mined again', async () => {
  await withDepth()
  const account = await register(world)
  const serializedTransaction = await signedTransfer(account.address, usdc(10))
  const id = await node().snapshot()
  // The reorg comes just before the funds are read, and the scanner sees no new head until the deposit has failed.
  let headBeforeReorg: Answer | undefined
  proxy.inject(async ({ method, params }, forward) => {
    if (method === 'eth_getBlockByNumber' && params[0] === 'latest') return headBeforeReorg
    const readsFunds =
      method === 'eth_call' && params[1] === 'latest' && params[0].data.includes(account.address.slice(2))
    if (!readsFunds || headBeforeReorg) return undefined
    headBeforeReorg = await forward({ method: 'eth_getBlockByNumber', params: ['latest', false] })
    await node().revert({ id })
    await node().mine({ blocks: 1 })
    return undefined
  })
  await node().sendRawTransaction({ serializedTransaction })
  expect(await reach(world, account.address, 'failed')).toMatchObject([{ errorCode: 'BALANCE-1' }])

  proxy.heal()
  await receiptOf(origin(), await node().sendRawTransaction({ serializedTransaction }))
  await mineUntil(account.address, 'completed')
  await expectDelivered(account)
})

test('a deposit that a reorg undoes is reported and never bridged', async () => {
  await withDepth()
  await node().mine({ blocks: 4 })
  const { address, recipient } = await register(world)
  const id = await node().snapshot()
  await transfer(origin(), 'USDC', address, usdc(100))
  await reach(world, address, 'pending')
  await node().revert({ id })
  await mineUntil(address, 'ignored')

  expect(await eventTypesOf(receiver, address, 2)).toEqual(['deposit-received', 'error'])
  expect(await balanceOf(world.chain(arbitrum), 'USDC', recipient)).toBe(0n)
  expect(await auditDeposits(world.core)).toEqual([])
})
