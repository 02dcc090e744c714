import { encodeFunctionData, parseEther } from 'viem'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { ensureDevProject } from '../../src/cli/wiring/dev-project.ts'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { lower } from '../../src/domain/address.ts'
import { claimOf } from '../../src/protocol/orders.ts'
import { escrowAbi } from '../../src/protocol/v1/abi/core.ts'
import { queueActions } from '../../src/store/actions.ts'
import { findIntent } from '../../src/store/intents.ts'
import { setPaused } from '../../src/store/pause.ts'
import { arbitrum, balanceOf, base, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { until } from '../support/until.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Receiver, startReceiver } from '../webhooks/receiver.ts'
import { backUp, call, depositor, depositsOf, ok, reach, register, setUp, transfer } from './fixtures.ts'

let world: World
let receiver: Receiver
const origin = () => world.chain(base)
const target = () => world.chain(arbitrum)
const amount = usdc(100)

beforeAll(async () => {
  ;[world, receiver] = await Promise.all([startWorld({ chainIds: [base, arbitrum] }), startReceiver()])
  await setUp(world, { webhookUrl: receiver.url })
})
afterAll(() => Promise.all([world?.stop(), receiver?.stop()]))

afterEach(async () => {
  expect(await auditDeposits(world.core)).toEqual([])
  const bodies = new Map(receiver.requests.map(({ event, raw }) => [event.eventId, raw.toString()]))
  for (const { event, raw } of receiver.requests) expect(raw.toString()).toBe(bodies.get(event.eventId))
  expect(receiver.events().map(({ type }) => type)).not.toContain('bridge-failed')
})

const facts = ({ txHash, intentId, sourceTxHash, destinationTxHash, destinationAmount, targetToken }) => ({
  txHash,
  intentId,
  sourceTxHash,
  destinationTxHash,
  destinationAmount,
  targetToken,
})

/** A second deposit of the same amount lies in the account when the backup starts, so balances alone would mislead. */
async function expectEachDeliveredOnce(
  { address, recipient },
  restore,
  { chain = target(), token = 'USDC', sent = amount } = {},
) {
  const [first] = await reach(world, address, 'completed')
  await world.server.stop()
  const txHash = await transfer(origin(), token, address, sent)
  await restore()
  const deposits = await reach(world, address, 'completed', 2)
  expect(deposits).toMatchObject([facts(first), { txHash }])
  expect(deposits[1].sourceTxHash).not.toBe(first.sourceTxHash)
  const reported = BigInt(first.destinationAmount) + BigInt(deposits[1].destinationAmount)
  expect(await balanceOf(chain, 'USDC', recipient)).toBe(reported)
  expect(await balanceOf(origin(), token, address)).toBe(0n)
  const isLast = ({ type, data }) => type === 'bridge-complete' && data.deposit.transactionHash === txHash
  await until(() => receiver.events().some(isLast), 'the last event')
}

test('a backup from before the deposit was seen', async () => {
  const account = await register(world)
  const restore = backUp(world)
  await transfer(origin(), 'USDC', account.address, amount)
  await expectEachDeliveredOnce(account, restore)
})

test('a backup of a pending deposit of native coin that stays on its chain', async () => {
  const account = await register(world, { chain: base })
  await setPaused(world.core.db, true)
  await transfer(origin(), 'ETH', account.address, parseEther('0.1'))
  await reach(world, account.address, 'pending')
  const restore = backUp(world)
  await setPaused(world.core.db, false)
  const resume = () => restore().then(() => setPaused(world.core.db, false))
  await expectEachDeliveredOnce(account, resume, { chain: origin(), token: 'ETH', sent: parseEther('0.1') })
})

/** Takes the first deposit as far as its escrow, and gives the function that lets its fill be mined. */
async function untilEscrowed(address) {
  const node = nodeOf(target())
  await node.setAutomine(false)
  await transfer(origin(), 'USDC', address, amount)
  await until(async () => (await depositsOf(world, address))[0]?.sourceTxHash, 'the escrow')
  await until(async () => (await node.getTxpoolStatus()).pending > 0, 'the fill')
  return async () => {
    await node.setAutomine(true)
    await node.mine({ blocks: 1 })
  }
}

test('a backup from while its intent was open', async () => {
  const account = await register(world)
  const letGo = await untilEscrowed(account.address)
  const restore = backUp(world)
  await letGo()
  await expectEachDeliveredOnce(account, restore)
})

test('a deposit whose lost intent is still under way waits for it', async () => {
  const { address, recipient } = await register(world)
  const restore = backUp(world)
  const letGo = await untilEscrowed(address)
  const [{ intentId }] = await depositsOf(world, address)
  await restore()
  expect(await reach(world, address, 'processing')).toMatchObject([{ intentId }])
  await letGo()
  const [{ destinationAmount }] = await reach(world, address, 'completed')
  expect(await balanceOf(target(), 'USDC', recipient)).toBe(BigInt(destinationAmount))
})

test('a lost escrow that is refunded unfilled leads to one new delivery', async () => {
  const { address, recipient } = await register(world)
  const restore = backUp(world)
  const letGo = await untilEscrowed(address)
  const [{ intentId }] = await depositsOf(world, address)
  const { route } = await findIntent(world.core.db, intentId)
  await world.server.stop()
  await nodeOf(target()).request({ method: 'anvil_dropAllTransactions' })
  await letGo()
  await restore()
  await reach(world, address, 'processing')

  const data = encodeFunctionData({ abi: escrowAbi, functionName: 'cancel', args: [claimOf(route, route.origins[0])] })
  const calls = [{ to: origin().contracts.escrow, value: 0n, data }]
  await world.core.db.write((tx) =>
    queueActions(tx, [{ owner: 'test', kind: 'own', name: 'cancel', chainId: base, calls, gas: 300_000n }]),
  )
  const [deposit] = await reach(world, address, 'completed')
  expect(deposit.intentId).not.toBe(intentId)
  expect(await balanceOf(target(), 'USDC', recipient)).toBe(BigInt(deposit.destinationAmount))
  expect(await balanceOf(origin(), 'USDC', address)).toBe(0n)
})

test('an open intent that failed is not reported again if a later one delivered', async () => {
  const { address, recipient } = await register(world, { token: 'ETH' })
  const node = nodeOf(target())
  const letGo = await untilEscrowed(address)
  const restore = backUp(world)
  await setUp(world, { webhookUrl: null })
  await node.setCode({ address: recipient, bytecode: '0x5f5ffd' })
  await letGo()
  await reach(world, address, 'failed')
  await node.setCode({ address: recipient, bytecode: '0x' })
  const [first] = await reach(world, address, 'completed')
  await restore()

  expect(await reach(world, address, 'completed')).toMatchObject([facts(first)])
  await until(() => receiver.events().some(({ type, data }) => type === 'bridge-complete' && data.account === address))
  expect(await balanceOf(target(), 'ETH', recipient)).toBe(BigInt(first.destinationAmount))
})

test.each([
  ['USDC', amount, 'before it was seen'],
  ['ETH', parseEther('0.1'), 'after it was rejected'],
])('a refund of %s (%i) is not paid again after a backup from %s', async (token, sent, when) => {
  const { address } = await register(world, { rejectUnmapped: true })
  const to = newAccount().address
  let restore = backUp(world)
  await transfer(origin(), token, address, sent)
  const [{ id }] = await reach(world, address, 'rejected')
  if (when === 'after it was rejected') restore = backUp(world)
  await ok(world, `/deposits/${id}/refund`, { recipient: to })
  await world.server.stop()
  await transfer(origin(), token, address, sent)
  await restore()

  await reach(world, address, 'refunded')
  await reach(world, address, 'rejected')
  const deposits = await depositsOf(world, address)
  expect(deposits).toMatchObject([{ status: 'refunded', sender: lower(depositor.address) }, { status: 'rejected' }])
  expect((await call(world, `/deposits/${deposits[0].id}/refund`, { recipient: to })).status).toBe(400)
  expect(await balanceOf(origin(), token, to)).toBe(sent)
  expect(await balanceOf(origin(), token, address)).toBe(sent)
})

test('an empty database', async () => {
  const account = await register(world)
  await transfer(origin(), 'USDC', account.address, amount)
  // A project's id is part of its addresses.
  const project = await world.core.db.sql.select().from(world.core.db.tables.projects)
  await expectEachDeliveredOnce(account, async () => {
    await world.restart({ databaseUrl: `${world.database.url}-empty` })
    await world.core.db.write(async (tx) => void (await tx.sql.insert(tx.tables.projects).values(project)))
    await ensureDevProject(world.core.db, world.devnet)
    await setUp(world, { webhookUrl: receiver.url })
    await ok(world, '/register-managed', { account: { salt: account.salt, target: account.target } })
  })
})
