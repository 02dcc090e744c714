import { afterEach, describe, expect, test, vi } from 'vitest'
import { auditSettlement } from '../../src/layers/inventory/audit/audit.ts'
import { approve, arbitrum, balanceOf, base, fund, newAccount, optimism, receiptOf, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { refundAsStranger, skipTo } from './clock.ts'
import { pickyRecipient } from './picky-recipient.ts'
import { outage } from './rpc-proxy.ts'
import { delivered, payerFunds, recipientAt, staged, swallowSends } from './stage.ts'

afterEach(() => void vi.restoreAllMocks())

describe.concurrent.each(dialects)('an intent that fails, on %s', (dialect) => {
  test(
    'is refunded when its fill reverts, and when one of its escrows does not open',
    staged({ dialect, chainIds: [base, arbitrum, optimism] }, async (stage) => {
      const unfillable = await stage.order(recipientAt(await pickyRecipient(stage.destination.chain)))
      const { progress } = await reach(stage.world, unfillable.id, 'FAILED')
      expect(progress).toMatchObject({
        failureReason: expect.stringContaining('The fill failed'),
        origins: [{ refund: {} }],
      })
      await stage.expectSettled([], [unfillable])

      const payer = newAccount()
      const [sound, failing] = [stage.origin, stage.side(optimism)]
      for (const { chain } of [sound, failing]) await fund(chain, payer, { USDC: usdc(20) })
      const sources = { allow: [base, optimism].map((chainId) => ({ chainId, token: 'USDC' })), deny: [] }
      const split = await stage.prepare({ sources }, payer)
      const held = swallowSends(failing.proxy)
      await stage.send(split)
      await until(async () => (await balanceOf(sound.chain, 'USDC', payer.address)) < usdc(20))
      await approve(failing.chain, payer, 'USDC', undefined, 0n)
      held.stop()
      const { origins, failureReason } = (await reach(stage.world, split.id, 'FAILED')).progress
      expect(failureReason).toContain(`Taking the funds on chain ${optimism} failed`)
      expect(origins.find(({ chainId }) => chainId === base).refund).toBeDefined()
      for (const { chain } of [sound, failing]) expect(await balanceOf(chain, 'USDC', payer.address)).toBe(usdc(20))
      expect(await stage.received(split)).toBe(0n)
      expect(await auditSettlement(stage.world.core)).toEqual([])
    }),
  )
})

describe('an intent that runs out of time', () => {
  test(
    'is refunded while its destination is down',
    staged({}, async (stage) => {
      const { origin, destination, world } = stage
      const order = await stage.prepare()
      const held = swallowSends(origin.proxy)
      await stage.send(order)
      destination.proxy.inject(outage)
      await until(() => world.core.chains.get(arbitrum).rpc.isDown)
      held.stop()
      await expect.poll(() => stage.actionNames(order)).toContain('fill')
      await skipTo(stage, order.route.target.fillExpiry)
      expect((await reach(world, order.id, 'EXPIRED')).progress.origins[0].refund).toBeDefined()
      destination.proxy.heal()
      await until(() => !world.core.chains.get(arbitrum).rpc.isDown)
      await stage.expectSettled([], [order])
    }),
  )

  test(
    'is refunded while its fill is stuck, and the late fill pays nothing',
    staged({}, async (stage) => {
      const held = swallowSends(stage.destination.proxy)
      const order = await stage.order()
      const { raw } = await held.first()
      await skipTo(stage, order.route.target.fillExpiry)
      await reach(stage.world, order.id, 'EXPIRED')
      const hash = await stage.destination.node.sendRawTransaction({ serializedTransaction: raw })
      await receiptOf(stage.destination.chain, hash)
      await stage.expectSettled([], [order])
    }),
  )

  for (const dialect of dialects)
    test(
      `reports a stranger's refund made while the server was down, on ${dialect}`,
      staged({ dialect }, async (stage) => {
        const held = swallowSends(stage.destination.proxy)
        const order = await stage.order()
        await held.first()
        await stage.world.server.stop()
        held.stop()
        await skipTo(stage, order.route.terms.refundAfter)
        const txHash = await refundAsStranger(stage, order)
        await stage.world.restart()
        expect((await reach(stage.world, order.id, 'EXPIRED')).progress.origins).toMatchObject([{ refund: { txHash } }])
        await stage.expectSettled([], [order])
      }),
    )

  const absentAttester = (config) => {
    config.attestation.attesters = [{ address: newAccount().address, url: `${config.chains[0].rpcUrls[0]}/nothing` }]
  }

  test(
    'ends with an alert if it was filled, never attested, and refunded',
    staged({ configure: absentAttester }, async (stage) => {
      const order = await stage.order()
      await reach(stage.world, order.id, 'FILLED')
      await skipTo(stage, order.route.terms.refundAfter)
      const txHash = await refundAsStranger(stage, order)
      expect((await reach(stage.world, order.id, 'COMPLETED')).progress.origins).toMatchObject([{ refund: { txHash } }])
      expect(stage.alerts()).toContain('fill-unpaid')
      expect(await stage.received(order)).toBe(delivered)
      expect(await balanceOf(stage.origin.chain, 'USDC', order.payer.address)).toBe(payerFunds)
    }),
  )
})
