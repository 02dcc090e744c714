import { encodeFunctionData, numberToHex, pad, parseEther } from 'viem'
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import { accountFor } from '../../src/deposits/account.ts'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { coinLogger, transferTopic } from '../../src/deposits/detection/transfer-logs.ts'
import { mint } from '../../src/devnet/controls.ts'
import { lower, nativeToken } from '../../src/domain/address.ts'
import { depositFactoryAbi } from '../../src/protocol/v1/abi/deposits.ts'
import * as market from '../../src/routing/market.ts'
import { saveDepositAccounts } from '../../src/store/deposits/accounts.ts'
import { moveCursor, readCursor, scannedThrough } from '../../src/store/deposits/cursors.ts'
import { findDeposit } from '../../src/store/deposits/search.ts'
import { type Fault, on, type RpcCall, type RpcProxy, rpcError, startRpcProxy } from '../faults/rpc-proxy.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, send, usdc } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { backUp, depositor, depositsOf, ok, reach, register, transfer } from './fixtures.ts'

let world: World
let proxy: RpcProxy
const origin = () => world.chain(arbitrum)
const node = () => nodeOf(origin())
const sender = lower(depositor.address)
const coin = parseEther('0.1')
const newAddress = () => register(world, { chain: base })
const mine = (blocks: number) => node().mine({ blocks, interval: 0 })
const height = async () => Number(await node().getBlockNumber({ cacheTime: 0 }))
const cursor = () => readCursor(world.core.db, arbitrum)
const caughtUp = () => until(async () => scannedThrough(await cursor()) === (await height()), 'the scan')
const blocksRead = () => proxy.count('trace_block')

async function start() {
  world = await startWorld({
    chainIds: [base, arbitrum],
    provider: { delayMs: 0, callsPerSecond: Number.POSITIVE_INFINITY },
    async configure(config) {
      const chain = config.chains.find(({ id }) => id === arbitrum)
      proxy = await startRpcProxy(chain.rpcUrls[0])
      Object.assign(chain, { rpcUrls: [proxy.url], wsUrls: [] })
      Object.assign(config.deposits, { balanceCheckMs: 100 })
    },
  })
}

async function stop() {
  await world?.stop()
  await proxy?.stop()
}

beforeAll(start)
afterEach(() => proxy.heal())
afterAll(stop)

/** Waits for exactly `count` deposits, and holds the balances at both ends to what they report. */
async function expectDelivered({ address, recipient }, count = 1) {
  const deposits = await reach(world, address, 'completed', count)
  expect(await depositsOf(world, address)).toHaveLength(count)
  const reported = deposits.reduce((total, { destinationAmount }) => total + BigInt(destinationAmount), 0n)
  expect(await balanceOf(world.chain(base), 'USDC', recipient)).toBe(reported)
  for (const token of ['USDC', 'ETH', 'WETH']) expect(await balanceOf(origin(), token, address)).toBe(0n)
  return deposits
}

const asksForTransfers = ({ params: [{ topics }] }) => topics.flat().includes(transferTopic)
const noTransfers: Fault = on('eth_getLogs', (call) => (asksForTransfers(call) ? { result: [] } : undefined))

test('500 USDC that arrives while eth_getLogs answers [] for a second is delivered, under its own hash', async () => {
  const account = await newAddress()
  await caughtUp()
  const heal = proxy.inject(on('eth_getLogs', { result: [] }))
  const txHash = await transfer(origin(), 'USDC', account.address, usdc(500))
  await caughtUp()
  setTimeout(heal, 1000)
  expect(await expectDelivered(account)).toMatchObject([{ txHash, sender, amount: `${usdc(500)}` }])
})

test('a payment that was found by its balance is not counted again when its log turns up', async () => {
  const account = await newAddress()
  await caughtUp()
  const { checkpoints } = await cursor()
  proxy.inject(noTransfers)
  await transfer(origin(), 'USDC', account.address, usdc(10))
  await expectDelivered(account)
  await world.restart({ role: 'api' })
  proxy.heal()
  const txHash = await transfer(origin(), 'USDC', account.address, usdc(10))
  const scanned = await cursor()
  await world.core.db.write(async (tx) => void (await moveCursor(tx, scanned, { checkpoints })))
  await world.restart()
  expect(await expectDelivered(account, 2)).toMatchObject([{ sender: nativeToken }, { txHash }])
})

test('a trickle of dust does not keep a payment from being found by its balance', async () => {
  const account = await newAddress()
  await caughtUp()
  proxy.inject(noTransfers)
  await mint(origin(), 'USDC', account.address, usdc(10))
  // Each read of balances meets one more unit.
  const answered = new Set()
  proxy.inject(
    on('eth_call', async ({ params: [{ data }, block] }) => {
      if (!data?.includes(account.address.slice(2)) || block === 'latest' || answered.has(block)) return undefined
      answered.add(block)
      await mint(origin(), 'USDC', account.address, 1n)
      return undefined
    }),
  )
  await until(async () => (await depositsOf(world, account.address)).length > 0, 'the deposit')
  proxy.heal()
  await reach(world, account.address, 'completed')
  expect(await balanceOf(world.chain(base), 'USDC', account.recipient)).toBeGreaterThan(usdc(9))
})

test('the audit reports funds that no deposit explains', async () => {
  const account = await newAddress()
  await world.restart({ role: 'api' })
  await transfer(origin(), 'USDC', account.address, usdc(10))
  expect(await auditDeposits(world.core)).toEqual([
    { subject: `deposit-account:${account.address}`, problem: expect.stringContaining(`holds ${usdc(10)} of`) },
  ])
  await world.restart()
  await expectDelivered(account)
  expect(await auditDeposits(world.core)).toEqual([])
})

test('deposits are delivered where logs need an address, and traces get a 403', async () => {
  const refusal = rpcError('Please specify an address in your request', -32701)
  proxy.inject(on('eth_getLogs', ({ params: [{ address }] }) => (address ? undefined : refusal)))
  for (const method of ['trace_block', 'debug_traceBlockByNumber']) proxy.inject(on(method, { status: 403 }))
  const [first, second] = [await newAddress(), await newAddress()]
  const token = await transfer(origin(), 'USDC', first.address, usdc(10))
  const native = await transfer(origin(), 'ETH', second.address, coin)
  expect(await expectDelivered(first)).toMatchObject([{ txHash: token, sender }])
  expect(await expectDelivered(second)).toMatchObject([{ txHash: native, sender }])
})

/** A stand-in for EIP-7708, which anvil lacks: it adds a log for each transaction that pays the account. */
function logsCoinsTo(account): Fault {
  return on('eth_getLogs', async (call, forward) => {
    if (!asksForTransfers(call)) return undefined
    const { result } = await forward()
    const { fromBlock, toBlock } = call.params[0]
    for (let blockNumber = BigInt(fromBlock); blockNumber <= BigInt(toBlock); blockNumber++)
      for (const paid of (await node().getBlock({ blockNumber, includeTransactions: true })).transactions)
        if (paid.to && lower(paid.to) === account)
          result.push({
            address: coinLogger,
            topics: [transferTopic, pad(sender), pad(account)],
            data: pad(numberToHex(paid.value)),
            logIndex: '0x0',
            transactionHash: paid.hash,
            blockNumber: numberToHex(blockNumber),
            blockHash: paid.blockHash,
          })
    return { result }
  })
}

test("EIP-7708's log is the payment itself, and no block is traced once a chain has shown one", async () => {
  await world.restart()
  const account = await newAddress()
  proxy.inject(logsCoinsTo(account.address))
  const first = await transfer(origin(), 'ETH', account.address, coin)
  await expectDelivered(account)
  const before = blocksRead()
  const second = await transfer(origin(), 'ETH', account.address, coin)
  expect(await expectDelivered(account, 2)).toMatchObject(
    [first, second].map((txHash) => ({ txHash, sender, token: nativeToken })),
  )
  expect(blocksRead()).toBe(before)
})

describe('where not every block is read', () => {
  beforeAll(async () => {
    await caughtUp()
    world.config.deposits.readEveryBlock = false
  })

  test('a limited server that missed 30 s and more catches up, and finds coin with its hash in few of the blocks', async () => {
    const [old, recent, token] = [await newAddress(), await newAddress(), await newAddress()]
    await world.server.stop()
    await mine(120)
    // The node keeps the state of 64 blocks, so this payment lies beyond it.
    const pruned = await transfer(origin(), 'ETH', old.address, coin)
    await mine(40)
    const native = await transfer(origin(), 'ETH', recent.address, coin)
    const logged = await transfer(origin(), 'USDC', token.address, usdc(10))
    await mine(30)
    const { limits } = world.devnet.provider(arbitrum)
    Object.assign(limits, { delayMs: 100, callsPerSecond: 25 })
    const before = blocksRead()
    await world.restart()
    await caughtUp()
    for (const { address } of [old, recent, token])
      await until(async () => (await depositsOf(world, address)).length > 0)
    Object.assign(limits, { delayMs: 0, callsPerSecond: Number.POSITIVE_INFINITY })

    expect(await expectDelivered(token)).toMatchObject([{ txHash: logged }])
    expect(await expectDelivered(recent)).toMatchObject([{ txHash: native, sender }])
    expect(await expectDelivered(old)).toMatchObject([{ txHash: pruned, sender }])
    expect(blocksRead() - before).toBeLessThan(40)
  })

  test('among thousands, a new address goes first, and its second payment does not wait for the first', async () => {
    const target = { chainId: base, token: world.chain(base).tokens.USDC, rules: [], rejectUnmapped: false }
    const dormant = accountFor(world.treasury, world.projectId, '0x01', { ...target, recipient: newAccount().address })
    for (let batch = 0; batch < 20; batch++) {
      const addresses = Array.from({ length: 500 }, (_, index) =>
        pad(numberToHex(1e6 + batch * 500 + index), { size: 20 }),
      )
      await saveDepositAccounts(
        world.core.db,
        addresses.map((address) => ({ ...dormant, address })),
      )
    }
    const account = await newAddress()
    const destination = nodeOf(world.chain(base))
    await destination.setAutomine(false)
    const first = await transfer(origin(), 'ETH', account.address, coin)
    await world.restart()
    await until(async () => (await depositsOf(world, account.address))[0]?.sourceTxHash, 'the escrow')
    expect((await cursor()).checkedSeq).toBeLessThan(2000)
    const second = await transfer(origin(), 'ETH', account.address, coin)
    await until(async () => (await depositsOf(world, account.address)).length === 2, 'the second deposit')
    await destination.setAutomine(true)
    await destination.mine({ blocks: 1 })
    expect(await expectDelivered(account, 2)).toMatchObject([{ txHash: first }, { txHash: second }])
  })

  test("a recipient's withdrawal buys no search of past balances", async () => {
    const { address, recipient, owner } = await newAddress()
    await transfer(origin(), 'ETH', recipient, coin)
    await world.restart()
    // Only a new block shows that this server's scan has begun.
    await mine(1)
    await caughtUp()
    const { withdrawal, targetToken } = await ok(world, `/check/${address}`)
    const registration = { ...withdrawal, recipient, targetChain: BigInt(base), targetToken }
    const args = [registration, origin().tokens.WETH, recipient, coin] as const
    const data = encodeFunctionData({ abi: depositFactoryAbi, functionName: 'withdraw', args })
    // The scan sees all of it in one step, as it would on a fast chain.
    const seen = numberToHex(await nodeOf(origin()).getBlockNumber())
    const heal = proxy.inject(
      on('eth_getBlockByNumber', ({ method, params }, forward) =>
        params[0] === 'latest' ? forward({ method, params: [seen, false] }) : undefined,
      ),
    )
    await mine(60)
    await mint(origin(), 'WETH', address, coin)
    const { blockNumber } = await send(origin(), owner, { to: withdrawal.factory, data })
    await mine(2)
    const pastReads: RpcCall[] = []
    const before = numberToHex(blockNumber - 1n)
    proxy.inject(on('eth_call', (call) => void (call.params[1] === before && pastReads.push(call))))
    heal()
    await caughtUp()
    expect(pastReads).toEqual([])
  })

  test('coin that came and was delivered after a backup is found again, and paid once', async () => {
    const account = await newAddress()
    const restore = backUp(world)
    const txHash = await transfer(origin(), 'ETH', account.address, coin)
    await world.restart()
    const [{ destinationTxHash }] = await expectDelivered(account)
    await restore()
    expect(await expectDelivered(account)).toMatchObject([{ txHash, destinationTxHash }])
  })
})

test('with the presets, neither a block nor a deposit that waits costs a call', async () => {
  // The earlier tests' deposits are retried now and then, which reads prices too.
  await stop()
  await start()
  const presets = { finalityDepth: 1200, confirmationTiers: [] }
  Object.assign(
    world.config.chains.find(({ id }) => id === arbitrum),
    presets,
  )
  world.config.deposits.readEveryBlock = undefined
  const account = await newAddress()
  await world.restart()
  await transfer(origin(), 'USDC', account.address, usdc(10))
  const [{ id }] = await reach(world, account.address, 'pending')
  await until(async () => (await findDeposit(world.core.db, id)).valueMicros > 0, 'its price')
  const calls: RpcCall[] = []
  proxy.inject((call) => void calls.push(call))
  const prices = vi.spyOn(market, 'readMarket')
  const { version } = await findDeposit(world.core.db, id)
  await mine(20)
  await caughtUp()
  await until(async () => (await findDeposit(world.core.db, id)).version > version, 'another look at the deposit')

  const scans = calls.filter((call) => call.method === 'eth_getLogs' && call.params[0].address === undefined)
  const byNumber = calls.filter(({ method, params }) => method === 'eth_getBlockByNumber' && params[0] !== 'latest')
  expect(scans.length).toBeLessThanOrEqual(2)
  expect(byNumber.length).toBeLessThan(6)
  expect(calls.filter(({ method }) => method.includes('trace'))).toEqual([])
  expect(prices).not.toHaveBeenCalled()
})
