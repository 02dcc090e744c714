import { sql } from 'drizzle-orm'
import { keccak256, recoverTypedDataAddress } from 'viem'
import { privateKeyToAddress } from 'viem/accounts'
import { expect, test } from 'vitest'
import { runAudit } from '../../src/cli/wiring/audit.ts'
import { devKeys } from '../../src/devnet/keys.ts'
import { routeFillId } from '../../src/protocol/orders.ts'
import { attestationTypedData } from '../../src/protocol/v1/attestation.ts'
import { delivered, onSend, staged } from '../faults/stage.ts'
import { operatorOf } from '../restore/fixtures.ts'
import { arbitrum, balanceOf, base } from '../support/chains.ts'
import { reach } from '../support/intents.ts'
import { spawnServer } from '../support/process.ts'
import { named } from './fixtures.ts'

const onSecond = { contracts: { version: 2 } } as const

test(
  'belay recover collects a forgotten escrow of version 2',
  staged(onSecond, async (stage) => {
    const { world, origin } = stage
    const operator = operatorOf(world)
    const usdcOf = (holder) => balanceOf(origin.chain, 'USDC', holder)
    const before = await usdcOf(world.treasury)
    const order = await stage.prepare()
    const restore = await operator.backUp()
    const heal = origin.proxy.inject(onSend('release', ({ params }) => ({ result: keccak256(params[0]) })))
    await stage.send(order)
    await reach(world, order.id, 'FILLED')
    await restore()
    heal()
    expect(await usdcOf(origin.chain.contracts.escrowV2)).toBe(order.paid)
    expect(await operator.refusal('audit')).toContain('belongs to no intent')

    expect((await operator.json('recover')).escrows).toMatchObject([{ intentId: order.id, state: 'released' }])
    expect(await usdcOf(origin.chain.contracts.escrowV2)).toBe(0n)
    expect(await usdcOf(world.treasury)).toBe(before + order.paid)
    expect(await stage.received(order)).toBe(delivered)
    expect(await operator.json('audit')).toMatchObject({ ok: true })
  }),
)

test(
  "an attester signs for an escrow only on a fill by that version's filler",
  staged(onSecond, async (stage) => {
    const { world, origin } = stage
    // Its config names no version.
    const attester = await spawnServer({ chains: world.config.chains }, {}, ['attester'])
    try {
      for (const contractVersion of [1, 2] as const) {
        const { route, progress } = await reach(world, (await stage.order({ contractVersion })).id, 'COMPLETED')
        const fillId = routeFillId(route)
        const ask = (asked: number | undefined) =>
          fetch(`${attester.url}/attestations`, {
            method: 'POST',
            headers: { 'content-type': 'application/json' },
            body: JSON.stringify({
              originChainId: base,
              destinationChainId: arbitrum,
              contractVersion: asked,
              fillId,
              txHash: progress.fill.txHash,
            }),
          })
        const { signature } = await (await ask(contractVersion)).json()
        const typedData = attestationTypedData(fillId, base, named(origin.chain.contracts, 'escrow', contractVersion))
        expect(await recoverTypedDataAddress({ ...typedData, signature })).toBe(privateKeyToAddress(devKeys.attester))
        expect((await ask(3 - contractVersion)).status).toBe(404)
        expect((await ask(undefined)).status).toBe(contractVersion === 1 ? 200 : 404)
      }
    } finally {
      await attester.stop()
    }
  }),
)

test(
  'a route in a newer format is refused by name, and the intent beside it completes',
  staged({}, async (stage) => {
    const { world } = stage
    await world.restart({ role: 'api' })
    const [newer, other] = [await stage.order(), await stage.order()]
    await world.core.db.write(async ({ sql: queries, tables: { intentOrders } }) => {
      const route = sql`replace(${intentOrders.route}, '"$format":2', '"$format":9')`
      await queries.update(intentOrders).set({ route }).where(sql`${intentOrders.id} = ${newer.id}`)
    })
    await world.restart()
    await reach(world, other.id, 'COMPLETED')
    expect([await stage.received(other), await stage.received(newer)]).toEqual([delivered, 0n])
    expect(await runAudit(world.core)).toContainEqual(
      expect.objectContaining({
        subject: `intent ${newer.id}`,
        problem: expect.stringContaining('route has format 9'),
      }),
    )
  }),
)
