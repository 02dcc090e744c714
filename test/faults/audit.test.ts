import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { eq } from 'drizzle-orm'
import { describe, expect, test } from 'vitest'
import { ownerOf } from '../../src/domain/intent.ts'
import { notSpent } from '../../src/domain/reservation.ts'
import { auditSettlement } from '../../src/layers/inventory/audit/audit.ts'
import { onChainIdsOf } from '../../src/protocol/orders.ts'
import { base } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { reach } from '../support/intents.ts'
import { spawnBelay } from '../support/process.ts'
import { until } from '../support/until.ts'
import { pickyRecipient } from './picky-recipient.ts'
import { logRangeLimit, rpcError } from './rpc-proxy.ts'
import { type Order, recipientAt, type Stage, staged, swallowSends } from './stage.ts'

async function belayAudit({ world }: Stage, ...args: string[]) {
  const cwd = mkdtempSync(join(tmpdir(), 'belay-audit-'))
  writeFileSync(join(cwd, 'belay.jsonc'), JSON.stringify(world.config))
  const { exited } = spawnBelay(['audit', ...args], { cwd, env: { DATABASE_URL: world.database.url } })
  return exited.finally(() => rmSync(cwd, { recursive: true }))
}

async function falsify(stage: Stage, order: Order, changes) {
  const progress = { ...(await stage.progressOf(order)), ...changes }
  await stage.world.core.db.write(async ({ sql, tables: { intents } }) => {
    await sql.update(intents).set({ status: progress.status, progress }).where(eq(intents.id, order.id))
  })
}

function forget({ world }: Stage, order: Order) {
  return world.core.db.write(async ({ sql, tables: { intents } }) => {
    await sql.delete(intents).where(eq(intents.id, order.id))
  })
}

describe.concurrent('the audit', () => {
  for (const dialect of dialects)
    test(
      `is quiet on a busy server, and names each planted difference, on ${dialect}`,
      staged({ dialect }, async (stage) => {
        const { world, origin, destination } = stage
        const served = [await stage.prepare(), await stage.prepare(), await stage.prepare()]
        const refunded = await stage.prepare(recipientAt(await pickyRecipient(destination.chain)))
        const audits = []
        for (const order of [...served, refunded]) {
          await stage.send(order)
          audits.push(auditSettlement(world.core))
        }
        await stage.expectSettled(served, [refunded])
        expect((await Promise.all(audits)).flat()).toEqual([])

        swallowSends(destination.proxy)
        const [abandoned, unreserved] = [await stage.order(), await stage.order()]
        for (const order of [abandoned, unreserved]) await stage.escrowed(order)
        await world.restart({ role: 'api' })
        expect(await auditSettlement(world.core)).toEqual([])

        const [calledFailed, forgotten] = served
        await falsify(stage, calledFailed, { status: 'FAILED' })
        await falsify(stage, refunded, { status: 'COMPLETED' })
        await falsify(stage, abandoned, { status: 'EXPIRED' })
        await falsify(stage, served[2], { origins: [{ chainId: base }] })
        await forget(stage, forgotten)
        await world.core.db.write(async ({ sql, tables: { reservations } }) => {
          await sql.delete(reservations).where(eq(reservations.owner, ownerOf(unreserved.id)))
          const held = { chainId: base, holder: world.treasury, token: origin.chain.tokens.USDC, amount: 7n }
          await sql.insert(reservations).values({ ...held, owner: 'other:1', spentAtBlock: notSpent })
        })
        origin.proxy.inject(logRangeLimit(16, rpcError('too wide')))
        const { code, stdout } = await belayAudit(stage, '--json')
        const { fillId, escrowIds } = onChainIdsOf(forgotten.route)
        const expected = [
          [`intent ${calledFailed.id}`, 'it is FAILED, and chain 42161 shows its fill'],
          [`intent ${refunded.id}`, 'it is COMPLETED, and chain 42161 shows no fill'],
          [`intent ${abandoned.id}`, 'it is EXPIRED, and its escrow on chain 8453 is open'],
          [`intent ${served[2].id}`, 'was released, and the database says that it was never opened'],
          [`escrow ${escrowIds[0]} on chain 8453`, 'is released, and belongs to no intent'],
          [`fill ${fillId} on chain 42161`, 'belongs to no intent'],
          ['reservation of other:1', 'no action is left'],
          ...[base, destination.chain.id].flatMap((chainId) => [
            [`reservation of intent:${abandoned.id}`, `${chainId} is reserved, and the intent is EXPIRED`],
            [`reservation of intent:${unreserved.id}`, `${chainId} is needed, and not reserved`],
          ]),
        ].map(([subject, problem]) => ({ subject, problem: expect.stringContaining(problem) }))
        const { ok, findings } = JSON.parse(stdout)
        expect([code, ok, findings.length]).toEqual([1, false, expected.length])
        expect(findings).toEqual(expect.arrayContaining(expected))
      }),
    )

  test(
    '--since leaves out older blocks and intents',
    staged({}, async (stage) => {
      const { world, origin, destination } = stage
      const old = await stage.order()
      await reach(world, old.id, 'COMPLETED')
      await forget(stage, old)
      await Promise.all([origin, destination].map(({ node }) => node.mine({ blocks: 1 })))
      const nextSecond = (Math.floor(Date.now() / 1000) + 1) * 1000
      await until(() => Date.now() > nextSecond)
      const [recent, all, refused] = await Promise.all([
        belayAudit(stage, '--since', new Date(nextSecond).toISOString()),
        belayAudit(stage, '--since', '1h'),
        belayAudit(stage, '--since', 'lately'),
      ])
      expect(recent).toMatchObject({ code: 0, stdout: 'The database and the chains agree.\n' })
      expect(all).toMatchObject({
        code: 1,
        stdout: expect.stringMatching(/^escrow 0x.*\nfill 0x.*\nDifferences: 2\n$/),
      })
      expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('Give an age') })
    }),
  )
})
