import { decodeFunctionData, encodeFunctionData, parseEther } from 'viem'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import { escrowAbi } from '../../src/protocol/v1/abi/core.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { findIntent } from '../../src/store/intents.ts'
import { listOpenReservations } from '../../src/store/reservations.ts'
import { skipClockTo, skipTo } from '../faults/clock.ts'
import { on } from '../faults/rpc-proxy.ts'
import { delivered, payerFunds, type Stage, staged, startStage } from '../faults/stage.ts'
import { askQuote, bestRoute, caip, from, request } from '../support/blanc.ts'
import { approve, arbitrum, balanceOf, base, fund, newAccount, send, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { until } from '../support/until.ts'

const options = { payByTransaction: true }

async function prepare({ world, origin }: Stage, token = 'USDC', changes = {}, payer = newAccount()) {
  await fund(origin.chain, payer, { USDC: payerFunds, ETH: parseEther('1') }, { approved: false })
  const recipient = newAccount().address
  const body = { recipient: { address: recipient }, accountAccessList: from({ [base]: [token] }), options, ...changes }
  const route = await bestRoute(world, payer, body)
  const { to, value, data } = route.transaction
  const amount = BigInt(route.cost.input[0].amount)
  return {
    payer,
    route,
    recipient,
    amount,
    body,
    async pay(paid = amount) {
      if (token === 'USDC') await approve(origin.chain, payer, token, to, paid)
      const [order] = decodeFunctionData({ abi: escrowAbi, data }).args
      const args = [{ ...order, inputs: [{ ...order.inputs[0], amount: paid }] }]
      const sent = paid === amount ? data : encodeFunctionData({ abi: escrowAbi, functionName: 'deposit', args })
      return send(origin.chain, payer, { to, value: BigInt(value), data: sent })
    },
    status: (wanted: (body) => unknown) =>
      until(async () => {
        const { body: status } = await request(world, `/intents/${route.intentId}`)
        return wanted(status) && status
      }, 'the status'),
  }
}

type Order = Awaited<ReturnType<typeof prepare>>
const ending = (order: Order) => order.status(({ status }) => ['COMPLETED', 'FAILED', 'EXPIRED'].includes(status))
const waiting = ({ world }: Stage) => world.core.db.sql.select().from(world.core.db.tables.payments)

async function expectServed({ origin, destination }: Stage, order: Order) {
  expect((await ending(order)).status).toBe('COMPLETED')
  expect(await balanceOf(destination.chain, 'ETH', order.recipient)).toBe(delivered)
  expect(await balanceOf(origin.chain, 'USDC', order.payer.address)).toBe(payerFunds - order.amount)
}

async function expectRefunded({ origin, destination }: Stage, order: Order, reason: RegExp) {
  expect(await ending(order)).toMatchObject({ status: 'FAILED', failureReason: expect.stringMatching(reason) })
  expect(await balanceOf(destination.chain, 'ETH', order.recipient)).toBe(0n)
  expect(await balanceOf(origin.chain, 'USDC', order.payer.address)).toBe(payerFunds)
}

describe.concurrent.each(dialects)('paying by transaction on %s', (dialect) => {
  test('USDC is found across a restart and an empty reply, and a wrong amount is refunded', async () => {
    const stage = await startStage({ dialect })
    try {
      const { world, origin } = stage
      const before = await balanceOf(origin.chain, 'USDC', world.treasury)
      const [order, short] = [await prepare(stage), await prepare(stage)]
      expect(order.route.tokenRequirements[caip(base)]).toEqual({
        [origin.chain.tokens.USDC]: {
          type: 'approval',
          amount: `${order.amount}`,
          spender: order.route.transaction.to,
        },
      })
      expect(await listOpenReservations(world.core.db)).toEqual([])
      await world.server.stop()
      await order.pay()
      await short.pay(short.amount - 1n)
      let emptied = 0
      origin.proxy.inject(
        on('eth_getLogs', ({ params }) =>
          params[0].address === order.route.transaction.to && emptied++ === 0 ? { result: [] } : undefined,
        ),
      )
      await world.restart()
      await expectServed(stage, order)
      await expectRefunded(stage, short, /The payment was \d+, and the quote was for/)
      expect(emptied).toBeGreaterThan(1)
      expect(await balanceOf(origin.chain, 'USDC', world.treasury)).toBe(before + order.amount)
      const losses = (await listLosses(world.core.db)).filter(({ gas }) => gas > 0)
      expect(losses).toMatchObject([{ projectId: world.projectId, payer: short.payer.address }])
      expect(await waiting(stage)).toEqual([])
      expect(await runAudit(world.core)).toEqual([])
    } finally {
      await stage.stop()
    }
  })
})

describe('paying by transaction', () => {
  let stage: Stage
  beforeAll(async () => {
    stage = await startStage({
      contracts: { version: 1, newest: 2 },
      configure(config) {
        config.gas = { ...config.gas, budgets: { payerGas: 1 } }
      },
    })
  })
  afterAll(async () => {
    await stage.stop()
    vi.restoreAllMocks()
  })

  test('the native coin needs one transaction', async () => {
    const { world, origin, destination } = stage
    const before = await balanceOf(origin.chain, 'WETH', world.treasury)
    const order = await prepare(stage, 'ETH', { tokenRequests: [{ tokenAddress: 'USDC', amount: usdc(25) }] })
    expect(order.route.tokenRequirements).toEqual({})
    const coin = await balanceOf(origin.chain, 'ETH', order.payer.address)
    const { gasUsed, effectiveGasPrice } = await order.pay()
    expect((await ending(order)).status).toBe('COMPLETED')
    expect(await balanceOf(destination.chain, 'USDC', order.recipient)).toBe(usdc(25))
    expect(await balanceOf(origin.chain, 'ETH', order.payer.address)).toBe(
      coin - order.amount - gasUsed * effectiveGasPrice,
    )
    expect(await balanceOf(origin.chain, 'WETH', world.treasury)).toBe(before + order.amount)
  })

  test('what one transaction cannot do is refused at the quote', async () => {
    const { world } = stage
    const refused = async (changes, server = world) =>
      (await askQuote(server, newAccount(), { options, ...changes })).body.message
    expect(await refused({ accountAccessList: from({ [base]: ['USDC', 'ETH'] }) })).toContain('one token on one chain')
    expect(await refused({ accountAccessList: from({ [arbitrum]: ['USDC'] }) })).toContain('another chain')
    const coinInFirst = { accountAccessList: from({ [base]: ['ETH'] }), options: { ...options, contractVersion: 1 } }
    expect(await refused(coinInFirst)).toContain('needs version 2')
    const { secret } = await createApiKey(world.core.db, { projectId: world.projectId, scopes: ['read'] })
    expect(await refused({}, { url: world.url, apiKey: secret })).toContain('lacks the write scope')
  })

  test('a payment is refunded if the inventory has gone since its quote', async () => {
    const { world, destination } = stage
    const order = await prepare(stage)
    const stock = await balanceOf(destination.chain, 'ETH', world.treasury)
    await destination.node.setBalance({ address: world.treasury, value: 0n })
    await order.pay()
    await expectRefunded(stage, order, /no longer has enough/)
    await destination.node.setBalance({ address: world.treasury, value: stock })
  })

  test('a late payment is refunded within the gas budget, and an unpaid quote is forgotten', async () => {
    const { world, origin } = stage
    const late = await prepare(stage)
    const second = await bestRoute(world, late.payer, late.body)
    const unpaid = await prepare(stage)
    skipClockTo(unpaid.route.expiresAt + 1)
    await late.pay()
    await expectRefunded(stage, late, /had expired/)

    const { to, data } = second.transaction
    await approve(origin.chain, late.payer, 'USDC', to)
    await send(origin.chain, late.payer, { to, data })
    const statusOfSecond = async () => (await request(world, `/intents/${second.intentId}`)).body
    await until(async () => (await findIntent(world.core.db, second.intentId))?.progress.origins[0].claim, 'the escrow')
    expect(await statusOfSecond()).toMatchObject({ status: 'PENDING', failureReason: expect.stringMatching(/expired/) })
    expect(await stage.actionNames({ id: second.intentId })).toEqual(['fill'])

    const [{ deadline }] = await waiting(stage)
    await origin.node.setNextBlockTimestamp({ timestamp: BigInt(deadline + 1) })
    await origin.node.mine({ blocks: 1 })
    await until(async () => (await waiting(stage)).length === 0, 'the unpaid quote to be forgotten')
    expect(await balanceOf(origin.chain, 'USDC', to)).toBe(BigInt(second.cost.input[0].amount))
  })
})

test('a payment is filled only once it is final, also after a reorg has moved it', async () => {
  const stage = await startStage({ chain: { finalityDepth: 4 } })
  try {
    const { origin } = stage
    const order = await prepare(stage)
    const id = order.route.intentId
    const snapshot = await origin.node.snapshot()
    await order.pay()
    await stage.escrowed({ id })
    await origin.proxy.atomically(async () => {
      await origin.node.revert({ id: snapshot })
      await origin.node.mine({ blocks: 6 })
    })
    await until(async () => !(await stage.progressOf({ id })).origins[0].claim, 'the reorg to be seen')
    expect(await stage.actionNames({ id })).toEqual([])
    await order.pay()
    await stage.whileMining(expectServed(stage, order))
  } finally {
    await stage.stop()
  }
})

test(
  'after a restart, a payment of the right amount is not refunded while a forgotten fill could still land',
  staged({}, async (stage) => {
    const { world, origin } = stage
    const order = await prepare(stage)
    onTestFinished(() => void vi.restoreAllMocks())
    await world.restart({ role: 'api' })
    await order.pay()
    skipClockTo(order.route.expiresAt + 1)
    await world.restart()
    const [{ route }] = await until(async () => {
      const rows = await waiting(stage)
      return rows[0].paid !== null && rows
    }, 'the payment to be found')
    await stage.polled(origin.proxy, 24)
    expect(await findIntent(world.core.db, route.id)).toBeUndefined()

    vi.restoreAllMocks()
    await skipTo(stage, Number(route.target.fillExpiry) + 1)
    await expectRefunded(stage, order, /had expired/)
  }),
)
