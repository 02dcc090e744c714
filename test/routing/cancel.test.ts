import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { ownerOf } from '../../src/domain/intent.ts'
import { actionsOf } from '../../src/store/actions.ts'
import { createApiKey } from '../../src/store/api-keys.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { createProject } from '../../src/store/projects.ts'
import { delivered, type Order, payerFunds, type Stage, staged, startStage } from '../faults/stage.ts'
import { skipAhead } from '../gas/fixtures.ts'
import { request } from '../support/blanc.ts'
import { balanceOf, base, withoutMining } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { reach } from '../support/intents.ts'
import { until } from '../support/until.ts'

describe.each(dialects)('cancelling on %s', (dialect) => {
  let stage: Stage
  const served: Order[] = []
  const unserved: Order[] = []
  beforeAll(async () => {
    stage = await startStage({ dialect })
  })
  afterAll(async () => {
    await stage.stop()
    vi.restoreAllMocks()
  })

  const cancel = ({ id }: Order, server = stage.world) => request(server, `/intents/${id}/cancel`, {})
  const actionsIn = ({ id }: Order) => actionsOf(stage.world.core.db, ownerOf(id))
  const signed = (order: Order, kind: string) =>
    until(async () => (await actionsIn(order)).some((it) => it.kind === kind && it.state === 'sent'), `the ${kind}`)
  const lossesOf = async ({ id }: Order) =>
    (await listLosses(stage.world.core.db)).filter(({ owner, gas }) => owner === ownerOf(id) && gas > 0)

  test('returns the escrow whole, and counts its gas against the payer and the project', async () => {
    const { world } = stage
    const order = await stage.prepare()
    await withoutMining(stage.origin.chain, async () => {
      await signed(await stage.send(order), 'claim')
      expect(await cancel(order)).toMatchObject({ status: 202, body: { intentId: order.id } })
    })
    const { progress } = await reach(world, order.id, 'FAILED')
    expect(progress).toMatchObject({ failureReason: expect.stringContaining('cancelled'), origins: [{ refund: {} }] })
    expect(await lossesOf(order)).toMatchObject([{ projectId: world.projectId, payer: order.payer.address }])
    const again = await request(world, `/intent-operation/${order.id}/cancel`, {})
    expect(again.status).toBe(202)
    unserved.push(order)
    await stage.expectSettled(served, unserved)
  })

  test('is refused once the fill is signed, and for a key that may only read or is of another project', async () => {
    const { world } = stage
    const order = await stage.prepare()
    const keyOf = async (projectId: string, scopes) => ({
      url: world.url,
      apiKey: (await createApiKey(world.core.db, { projectId, scopes })).secret,
    })
    const other = await createProject(world.core.db, { name: 'other' })
    await withoutMining(stage.destination.chain, async () => {
      await signed(await stage.send(order), 'fill')
      expect((await cancel(order, await keyOf(world.projectId, ['read']))).status).toBe(403)
      expect((await cancel(order, await keyOf(other.id, ['read', 'write']))).status).toBe(404)
      expect(await cancel(order)).toMatchObject({ status: 409, body: { context: { reason: 'fill-signed' } } })
    })
    served.push(order)
    await stage.expectSettled(served, unserved)
    expect((await cancel(order)).body.message).toContain('it is COMPLETED')
  })

  test('in a race with the workers, each intent is either refunded or delivered, as its reply said', async () => {
    const { world } = stage
    const peer = await world.startPeer(dialect === 'postgres' ? {} : { role: 'api' })
    try {
      const viaPeer = { url: peer.url, apiKey: world.apiKey }
      const moments = [
        (order: Order) => stage.escrowed(order),
        (order: Order) => until(async () => (await stage.actionNames(order)).includes('fill'), 'the fill'),
      ]
      const orders: Order[] = []
      for (let count = 0; count < 6; count++) orders.push(await stage.prepare())
      await Promise.all(
        orders.map(async (order, index) => {
          await moments[index % 2](await stage.send(order))
          const [first, second] = await Promise.all([cancel(order), cancel(order, viaPeer)])
          expect([202, 409]).toContain(first.status)
          expect(second.status).toBe(first.status)
          ;(first.status === 202 ? unserved : served).push(order)
        }),
      )
      for (const { id } of served) await reach(world, id, 'COMPLETED')
    } finally {
      await peer.stop()
    }
    // An intent that changed workers is refunded only once no fill can be mined.
    await skipAhead(stage, 600)
    await stage.whileMining(stage.expectSettled(served, unserved))
  })

  test('takes nothing if nothing was signed yet, across chains or within one', async () => {
    const { world } = stage
    await world.restart({ role: 'api' })
    const orders = [await stage.order(), await stage.order({ destinationChainId: base })]
    for (const order of orders) expect((await cancel(order)).status).toBe(202)
    await world.restart()
    const next = await stage.order()
    await reach(world, next.id, 'COMPLETED')
    expect(await stage.received(next)).toBe(delivered)
    for (const order of orders) {
      expect(new Set((await actionsIn(order)).map(({ state }) => state))).toEqual(new Set(['dropped']))
      expect(await balanceOf(stage.origin.chain, 'USDC', order.payer.address)).toBe(payerFunds)
    }

    // A new worker cannot know that its rows are not from a backup, so it waits until no fill can be mined.
    await skipAhead(stage, 600)
    for (const order of orders) await stage.whileMining(reach(world, order.id, 'FAILED'))
  })
})

test(
  'a burst of cancels stops at the budget, before any refund is mined',
  staged(
    {
      configure(config) {
        config.gas = { ...config.gas, budgets: { projectUsd: 0.0001 } }
      },
    },
    async (stage) => {
      const { world } = stage
      const [first, second] = [await stage.prepare(), await stage.prepare()]
      const cancel = ({ id }: Order) => request(world, `/intents/${id}/cancel`, {})
      await withoutMining(stage.origin.chain, async () => {
        for (const order of [first, second]) {
          await stage.send(order)
          const opening = async () => (await actionsOf(world.core.db, ownerOf(order.id)))[0]
          await until(async () => (await opening()).state === 'sent', 'the opening')
        }
        expect((await cancel(first)).status).toBe(202)
        expect(await cancel(second)).toMatchObject({ status: 429, body: { context: { reason: 'project-gas-budget' } } })
        expect((await cancel(first)).status).toBe(202)
      })
      await stage.expectSettled([second], [first])
      const counted = (await listLosses(world.core.db)).filter(({ micros }) => micros > 0)
      expect(counted.map(({ owner, wei }) => [owner, wei > 0n])).toEqual([[ownerOf(first.id), true]])
    },
  ),
)
