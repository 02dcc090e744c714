import { eq } from 'drizzle-orm'
import { describe, expect, onTestFinished, test } from 'vitest'
import { findIntent } from '../../src/store/intents.ts'
import { bestRoute, submitRoute } from '../support/blanc.ts'
import { arbitrum, balanceOf, base, fund, newAccount, nodeOf, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { until } from '../support/until.ts'
import { installRelease } from './installation.ts'
import { hasRelease, loadRelease } from './release.ts'

describe.skipIf(!hasRelease).each(dialects)('what the first release kept in memory, on %s', (dialect) => {
  test('its open fills still use up their tier, and its open refill ends', { timeout: 400_000 }, async () => {
    // Each order is worth about $30.
    const tiers = { finalityDepth: 12, confirmationTiers: [{ upToUsd: 70, confirmations: 1 }] }
    const world = await installRelease(await loadRelease(), dialect, tiers)
    onTestFinished(world.stop)
    const payers = [newAccount(), newAccount(), newAccount(), newAccount()]
    for (const payer of payers) await fund(world.chain(base), payer, { USDC: usdc(100) })
    const paid = () =>
      Promise.all(payers.map(async ({ address }) => (await balanceOf(world.chain(arbitrum), 'ETH', address)) > 0n))
    async function order(payer) {
      const route = await bestRoute(world, payer)
      expect((await submitRoute(world, route, payer)).status).toBe(201)
      return route.intentId
    }
    for (const payer of payers.slice(0, 2)) await order(payer)
    await until(async () => (await paid()).filter(Boolean).length === 2, 'two fills')
    await order(payers[2])
    await world.stopWorker()

    const owner = 'paymaster:released'
    await world.db.write(async ({ sql, tables }) => {
      const { treasury: holder } = world.chain(base).contracts
      const shared = { owner, chainId: base }
      await sql
        .insert(tables.reservations)
        .values({ ...shared, holder, token: holder, amount: 1n, spentAtBlock: 2 ** 40 })
      await sql
        .insert(tables.actions)
        .values({ ...shared, id: '0x01', name: 'deposit', state: 'dropped', createdAt: 1 })
    })

    await world.upgrade()
    const { db } = world
    const { reservations } = db.tables
    const last = await order(payers[3])
    // Its escrow is on record only once the tier has refused its fill.
    await until(async () => (await findIntent(db, last)).progress.origins[0].claim, 'the escrow')
    expect(await db.sql.select().from(db.tables.stakes)).toHaveLength(2)
    expect(await paid()).toEqual([true, true, false, false])
    await until(async () => (await db.sql.select().from(reservations).where(eq(reservations.owner, owner)))[0].closedAt)

    await nodeOf(world.chain(base)).mine({ blocks: 12 })
    await until(async () => (await paid()).every(Boolean), 'the other fills')
  })
})
