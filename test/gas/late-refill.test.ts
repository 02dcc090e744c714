import { expect, test } from 'vitest'
import { openRefills } from '../../src/store/gas/refills.ts'
import { refillJob } from '../../src/treasury/gas/refill.ts'
import { staged } from '../faults/stage.ts'
import { balanceOf, newAccount } from '../support/chains.ts'
import { until } from '../support/until.ts'

test(
  'a worker that wakes after another has met the need does not refill again',
  staged({}, async ({ world, destination }) => {
    const [{ address: to }, wanted] = [newAccount(), 10n ** 15n]
    const held = () => balanceOf(destination.chain, 'ETH', to)
    const isOver = async () => (await openRefills(world.core.db, 'paymaster')).length === 0
    const stopper = new AbortController()
    const startWorker = (afterReading: () => unknown) =>
      refillJob(world.core, {
        name: 'test-refill',
        kind: 'paymaster',
        recheckMs: 0,
        async needOn(chain) {
          if (chain.id !== destination.chain.id) return undefined
          const isLow = (await held()) < wanted
          await afterReading()
          const spend = (value) => ({ name: 'pay', calls: [{ to, value, data: '0x' as const }], gas: 100_000n })
          return isLow ? { wanted, least: wanted, spend } : undefined
        },
        onUnfunded() {},
      }).run(stopper.signal)

    let looks = 0
    let thaw = () => {}
    const frozen = new Promise<void>((resolve) => {
      thaw = resolve
    })
    const workers = [startWorker(() => ++looks && frozen)]
    try {
      await until(() => looks === 1, 'the first worker to see the need')
      workers.push(startWorker(() => undefined))
      await until(async () => (await held()) === wanted && isOver(), "the second worker's refill to end")
      thaw()
      await until(async () => looks > 1 && isOver(), 'the first worker to look again')
      expect(await held()).toBe(wanted)
    } finally {
      thaw()
      stopper.abort()
      await Promise.all(workers)
    }
  }),
)
