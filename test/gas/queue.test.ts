import { eq, sql } from 'drizzle-orm'
import { describe, expect, test } from 'vitest'
import { ActionQueue } from '../../src/chain/evm/sender/queue.ts'
import { createLogger } from '../../src/runtime/log.ts'
import { actionsOf, queueActions } from '../../src/store/actions.ts'
import { listLosses } from '../../src/store/gas/losses.ts'
import { staged } from '../faults/stage.ts'
import { arbitrum, newAccount } from '../support/chains.ts'
import { dialects } from '../support/databases.ts'
import { until } from '../support/until.ts'

const [ann, bob, cat] = [newAccount(), newAccount(), newAccount()].map(({ address }) => address)
const from = (projectId: string, payer) => ({ requester: { projectId, payer, plain: true } })

describe.concurrent.each(dialects)('the action queue, on %s', (dialect) => {
  test(
    'puts closes first, gives turns, sets corrupt rows aside, and blames only whom it should',
    staged({ dialect }, async (stage) => {
      const { db } = stage.world.core
      const { actions } = db.tables
      const action = (chainId: number, owner: string, more = {}) => ({
        chainId,
        owner,
        kind: 'own',
        name: 'run',
        calls: [],
        gas: 60_000n,
        ...more,
      })

      // No sender serves this chain, so its queue stays as it is.
      const idle = 999
      await db.write((tx) =>
        queueActions(tx, [
          ...['a1', 'a2', 'a3'].map((owner) => action(idle, owner, from('busy', ann))),
          action(idle, 'b1', from('busy', bob)),
          action(idle, 'c1', from('quiet', cat)),
          action(idle, 'later', { ...from('busy', ann), dueAt: Date.now() + 2000 }),
          action(idle, 'sooner', { ...from('quiet', cat), dueAt: Date.now() + 1000 }),
          action(idle, 'stored by the last release', { kind: 'release' }),
        ]),
      )
      const queue = new ActionQueue(db, idle, createLogger('silent'))
      const order = async () => (await queue.read()).map(({ owner }) => owner)
      expect(await order()).toEqual(['stored by the last release', 'sooner', 'later', 'a1', 'c1', 'b1', 'a2', 'a3'])
      queue.noteSigned((await queue.read()).filter(({ owner }) => owner === 'a1'))
      expect((await order())[3]).toBe('c1')

      const payee = newAccount().address
      const pay = (value: bigint) => ({ calls: [{ to: payee, value, data: '0x' }] })
      const tooMuch = pay(10n ** 30n)
      await db.write(async (tx) => {
        await queueActions(tx, [
          action(arbitrum, 'not json', pay(1n)),
          action(arbitrum, 'no address', { calls: [{ to: '0x12', value: 1n, data: '0x' }] }),
          action(arbitrum, 'at fault', { ...tooMuch, ...from('p', ann) }),
          action(arbitrum, 'blameless', { ...tooMuch, ...from('p', bob), blameless: true }),
          action(arbitrum, 'neighbour', { ...pay(5n), ...from('p', cat) }),
        ])
        await tx.sql.update(actions).set({ payload: sql`'{"calls":'` }).where(eq(actions.owner, 'not json'))
      })
      await until(async () => (await actionsOf(db, 'neighbour'))[0].state === 'final')
      expect(await stage.destination.node.getBalance({ address: payee })).toBe(5n)
      expect(stage.alerts()).toEqual(['row-set-aside', 'row-set-aside'])
      expect(
        Object.fromEntries((await listLosses(db)).map((loss) => [loss.owner, [loss.projectId, loss.payer]])),
      ).toEqual({
        'at fault': ['p', ann],
        blameless: [null, null],
      })
    }),
  )
})
