import { eq, sql } from 'drizzle-orm'
import { describe, expect, test } from 'vitest'
import { giveUpIntent } from '../../src/layers/inventory/settler/give-up.ts'
import { searchIntents } from '../../src/store/console/search.ts'
import { http } from '../api/http.ts'
import { arbitrum, balanceOf, base, fund, newAccount, optimism, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'
import { doctorOf } from './commands.ts'
import { delivered, payerFunds, staged } from './stage.ts'

describe.concurrent('isolation', () => {
  test(
    'a chain that leaves the config is named at the start, and harms only its own intents',
    staged({ chainIds: [base, arbitrum, optimism], chain: { finalityDepth: 3 } }, async (stage) => {
      const { world, origin } = stage
      const retired = stage.side(optimism)
      const payer = newAccount()
      await fund(retired.chain, payer, { USDC: payerFunds })
      const fromRetired = await stage.send(
        await stage.prepare({ sources: { allow: [{ chainId: optimism, token: 'USDC' }], deny: [] } }, payer),
      )
      const toRetired = await stage.order({ destinationChainId: optimism })
      await Promise.all([fromRetired, toRetired].map(stage.escrowed))
      const [entry] = world.config.chains.splice(2, 1)
      await world.restart()

      const alert = world.logLines
        .map((line) => JSON.parse(line))
        .find(({ alert }) => alert === 'retired-with-open-work')
      expect(alert.msg).toMatch(/^Chain 10 is not in the config/)
      for (const { id } of [fromRetired, toRetired]) expect(alert.msg).toContain(id)
      expect(await doctorOf(world)).toContainEqual(expect.objectContaining({ name: 'retired', status: 'fail' }))
      const other = await stage.order()
      await stage.whileMining(reach(world, other.id, 'COMPLETED'))
      expect(await stage.received(other)).toBe(delivered)
      await stage.alerted('row-set-aside')

      // The operator can refund an escrow on a chain that is still served.
      await giveUpIntent(world.core.db, toRetired.id)
      await stage.whileMining(reach(world, toRetired.id, 'EXPIRED'))
      expect(await balanceOf(origin.chain, 'USDC', toRetired.payer.address)).toBe(payerFunds)

      expect(await stage.progressOf(fromRetired)).toMatchObject({ status: 'PENDING', awaitingRefund: true })
      world.config.chains.push(entry)
      await world.restart()
      await until(async () => {
        await retired.node.mine({ blocks: 1 })
        return (await stage.progressOf(fromRetired)).status === 'EXPIRED'
      }, 'the refund')
      expect(await balanceOf(retired.chain, 'USDC', payer.address)).toBe(usdc(100))
      await stage.expectSettled([other], [toRetired])
    }),
  )

  for (const dialect of dialects)
    test(
      `an intent whose row is damaged is set aside, and goes on once it is repaired, on ${dialect}`,
      staged({ dialect }, async (stage) => {
        const { world } = stage
        await world.restart({ role: 'api' })
        const [damaged, sound] = [await stage.order(), await stage.order()]
        const setRoute = (route) =>
          world.core.db.write(async ({ sql: queries, tables: { intentOrders } }) => {
            await queries.update(intentOrders).set({ route }).where(eq(intentOrders.id, damaged.id))
          })
        await setRoute(sql`'{"broken'`)
        await world.restart()
        await reach(world, sound.id, 'COMPLETED')
        expect([await stage.received(sound), await stage.received(damaged)]).toEqual([delivered, 0n])
        expect(stage.alerts()).toEqual(['row-set-aside'])
        expect((await http(world, '/intents')).body.data).toMatchObject([{ id: sound.id }])
        expect((await searchIntents(world.core.db, { limit: 9 })).intents).toMatchObject([{ id: sound.id }])

        await setRoute(damaged.route)
        await stage.expectSettled([damaged, sound])
      }),
    )
})
