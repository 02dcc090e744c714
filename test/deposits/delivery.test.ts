import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { auditDeposits } from '../../src/deposits/audit.ts'
import { lower } from '../../src/domain/address.ts'
import { arbitrum, balanceOf, base, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { startWorld, type World } from '../support/world.ts'
import { type Receiver, startReceiver } from '../webhooks/receiver.ts'
import { call, delivered, depositor, eventsOf, eventTypesOf, ok, reach, register, setUp, transfer } from './fixtures.ts'

describe.each(dialects)('on %s', (dialect) => {
  let world: World
  let receiver: Receiver

  beforeAll(async () => {
    ;[world, receiver] = await Promise.all([startWorld({ dialect, chainIds: [base, arbitrum] }), startReceiver()])
    await setUp(world, { webhookUrl: receiver.url, webhookSecret: 'secret' })
  })
  afterAll(() => Promise.all([world?.stop(), receiver?.stop()]))

  test('USDC on Base arrives on Arbitrum, and each step is reported', async () => {
    const { address: account, recipient } = await register(world)
    const [from, to] = [world.chain(base), world.chain(arbitrum)]
    const transactionHash = await transfer(from, 'USDC', account, usdc(100))
    const [deposit] = await reach(world, account, 'completed')

    const arrived = await balanceOf(to, 'USDC', recipient)
    expect(arrived).toBeGreaterThan(usdc(97))
    expect(await balanceOf(from, 'USDC', account)).toBe(0n)
    expect(deposit).toMatchObject({
      txHash: transactionHash,
      recipient,
      destinationAmount: `${arrived}`,
      errorCode: null,
    })

    const sent = { transactionHash, chain: 'eip155:8453', amount: '100000000', sender: lower(depositor.address) }
    const about = { account, deposit: { ...sent, asset: from.tokens.USDC }, settlementLayer: 'inventory' }
    const source = { chain: 'eip155:8453', asset: from.tokens.USDC, amount: '100000000' }
    const destination = { chain: 'eip155:42161', asset: to.tokens.USDC, amount: `${arrived}` }
    expect((await eventsOf(receiver, account, 3)).map(({ type, data }) => [type, data])).toEqual([
      ['deposit-received', { ...sent, account, token: from.tokens.USDC }],
      ['bridge-started', { ...about, source, destination, estimatedFillTime: { seconds: 1 } }],
      [
        'bridge-complete',
        {
          ...about,
          source: { ...source, transactionHash: deposit.sourceTxHash },
          destination: { ...destination, transactionHash: deposit.destinationTxHash },
        },
      ],
    ])
    expect(await ok(world, '/deposits/stats')).toEqual({
      period: '24h',
      totalDeposits: 1,
      uniqueUsers: 1,
      volumeUsd: '100',
    })
    expect((await ok(world, `/deposits/${deposit.id}/quotes`)).items).toMatchObject([{ outcome: 'succeeded' }])
  })

  test('native coin arrives as the target token, also on the target chain itself', async () => {
    const { address, recipient } = await register(world)
    await transfer(world.chain(base), 'ETH', address, 10n ** 17n)
    await reach(world, address, 'completed')
    await transfer(world.chain(arbitrum), 'ETH', address, 10n ** 17n)
    const deposits = await reach(world, address, 'completed', 2)

    const arrived = await balanceOf(world.chain(arbitrum), 'USDC', recipient)
    expect(arrived).toBe(BigInt(deposits[0].destinationAmount) + BigInt(deposits[1].destinationAmount))
    expect(arrived).toBeGreaterThan(usdc(590))
    expect((await eventTypesOf(receiver, address, 6)).sort()).toEqual([...delivered, ...delivered].sort())
  })

  test('two refunds of one deposit at once pay once', async () => {
    await setUp(world, { minDepositUsd: 50 })
    const { address, recipient } = await register(world)
    await transfer(world.chain(base), 'USDC', address, usdc(10))
    const [{ id }] = await reach(world, address, 'rejected')
    const replies = await Promise.all([1, 2].map(() => call(world, `/deposits/${id}/refund`, { recipient })))

    expect(replies.filter(({ status }) => status === 200)).toHaveLength(1)
    expect(await balanceOf(world.chain(base), 'USDC', recipient)).toBe(usdc(10))
    expect(await eventTypesOf(receiver, address, 3)).toEqual([
      'deposit-received',
      'deposit-rejected',
      'deposit-refunded',
    ])
    expect(await auditDeposits(world.core)).toEqual([])
  })
})
