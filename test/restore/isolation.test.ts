import { eq, sql } from 'drizzle-orm'
import { expect, test } from 'vitest'
import { followerJob } from '../../src/engine/follower/follower.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { openTransfers } from '../../src/store/rebalancing.ts'
import { setStock } from '../bridges/fixtures.ts'
import { balanceOf, base, newAccount, usdc } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { until } from '../support/until.ts'
import { startWorld } from '../support/world.ts'
import { confirm, newUser, sponsored, transfer } from '../wallet/fixtures.ts'

test.concurrent.each(dialects)(
  'corrupt and stranded wallet calls and transfers harm only themselves, on %s',
  async (dialect) => {
    const world = await startWorld({ chainIds: [base], dialect })
    try {
      const chain = world.chain(base)
      const [user, payee] = [await newUser(world, { USDC: usdc(10) }), newAccount().address]
      const params = { calls: [transfer(chain.tokens.USDC, payee, usdc(3))], capabilities: sponsored(world) }
      await user.client.prepareCalls(params)
      const { walletCalls, transfers } = world.core.db.tables
      const [call] = await world.core.db.sql.select().from(walletCalls)
      const corrupt = sql`'{'`
      await world.core.db.write(async (tx) => {
        for (const [id, changes] of Object.entries({
          '0x01': { state: 'pending', plan: corrupt },
          '0x02': { state: 'pending', chainId: 999 },
          '0x03': { sweepAt: 1, plan: corrupt },
          '0x04': { sweepAt: 1, chainId: 999 },
        }))
          await tx.sql.insert(walletCalls).values({ ...call, id, ...changes })
        await tx.sql.update(walletCalls).set({ sweepAt: 2 }).where(eq(walletCalls.id, call.id))
        const end = { chainId: 999, token: payee, amount: 1n }
        const plans = { corrupt, stranded: { means: 'WRAP', from: end, to: end, nativeFee: 0n, costUsd: 0n } }
        for (const [id, plan] of Object.entries(plans))
          await tx.sql
            .insert(transfers)
            .values({ id, plan, status: 'sending', progress: { status: 'sending' }, version: 1, createdAt: 1 })
      })
      await setStock(chain, 'WETH', 0n)
      const targets = [
        { chainId: base, token: 'ETH', min: 0, target: 1 },
        { chainId: base, token: 'WETH', min: 1, target: 2 },
      ]
      world.config.rebalancing = { intervalMs: 100, targets }
      await world.restart()

      await confirm(world, (await newUser(world)).client, { calls: [{ to: payee }], capabilities: sponsored(world) })
      await until(async () => (await balanceOf(chain, 'WETH', world.treasury)) === 2n * 10n ** 18n, 'the wrap')
      await until(async () => (await openTransfers(world.core.db)).length === 1, 'the wrap to end')
      const left = await world.core.db.sql.select({ id: walletCalls.id }).from(walletCalls)
      expect(left).not.toContainEqual({ id: call.id })
      const setAside = world.logLines.map((line) => JSON.parse(line)).filter(({ alert }) => alert === 'row-set-aside')
      expect([...new Set(setAside.map(({ id }) => id))].sort()).toEqual([
        '0x01',
        '0x02',
        '0x03',
        '0x04',
        'corrupt',
        'stranded',
      ])
    } finally {
      await world.stop()
    }
  },
)

test("one project's backlog, or its rows that hang, do not delay another's", async () => {
  const rows = new Set([
    ...Array.from({ length: 100 }, (_, index) => ({ id: `a${index}`, projectId: 'a' })),
    { id: 'b0', projectId: 'b' },
  ])
  const stopper = new AbortController()
  const hanging = new Promise((resolve) => stopper.signal.addEventListener('abort', resolve))
  const started: string[] = []
  const job = followerJob({
    name: 'test',
    noun: 'row',
    log: createLogger('silent'),
    intervalMs: 10,
    list: async () => [...rows],
    mostAtOnceOnChain: 3,
    read: async (row) => (rows.has(row) ? row : undefined),
    async advance(row) {
      started.push(row.id)
      if (row.id[0] === 'a') await hanging
      return { commit: async () => rows.delete(row) }
    },
  })
  const running = job.run(stopper.signal)
  await until(() => started.length === 4)
  expect(started).toEqual(['a0', 'b0', 'a1', 'a2'])
  stopper.abort()
  await running
})
