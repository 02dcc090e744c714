import { expect, onTestFinished, test } from 'vitest'
import { createLogger } from '../../runtime/log.ts'
import { allPartitions, partitionOf, Share } from '../../runtime/partitions.ts'
import { followerJob } from './follower.ts'
import type { Facts, Kind, Row, Waker } from './kind.ts'
import { listGapMs } from './schedule.ts'

function follow(kind: Pick<Kind<Row, Row & Facts>, 'list' | 'advance'>, share = new Share(allPartitions)) {
  const stopper = new AbortController()
  const seen = { reads: [] as string[], wake: undefined as Waker<Row> | undefined }
  const running = followerJob<Row, Row & Facts>({
    name: 'test',
    noun: 'row',
    log: createLogger('silent'),
    intervalMs: 10,
    wakeOn(wake) {
      seen.wake = wake
      return []
    },
    async read(row) {
      seen.reads.push(row.id)
      return { ...row, subjects: [`about ${row.id}`] }
    },
    ...kind,
  }).run(stopper.signal, share)
  onTestFinished(() => {
    stopper.abort()
    return running
  })
  return seen
}

const patience = { timeout: 30_000 }

test('a change costs one read, however many rows wait', async () => {
  const rows = Array.from({ length: 1000 }, (_, index) => ({ id: `${index}` }))
  const seen = follow({ list: async () => rows, advance: async () => ({}) })
  await expect.poll(() => seen.reads.length, patience).toBe(1000)
  seen.wake?.list()
  seen.wake?.block()
  seen.wake?.subject('about 7')
  await expect.poll(() => seen.reads.slice(1000), patience).toEqual(['7'])
})

test('the rows of a group advance one at a time, in order', async () => {
  const rows = ['a', 'b', 'c'].map((id) => ({ id, group: 'account' }))
  const events: string[] = []
  follow({
    list: async () => rows,
    async advance({ id }) {
      events.push(`${id} starts`)
      await new Promise(setImmediate)
      events.push(`${id} ends`)
      return { waitMs: 600_000 }
    },
  })
  await expect.poll(() => events, patience).toEqual(rows.flatMap(({ id }) => [`${id} starts`, `${id} ends`]))
})

test('a step is not committed once its row has gone to another worker', async () => {
  const share = new Share([partitionOf('a')])
  const committed: string[] = []
  follow(
    {
      list: async () => [{ id: 'a' }, { id: 'b' }].filter(({ id }) => !committed.includes(id)),
      async advance({ id }) {
        share.hold([partitionOf('b')])
        return { commit: async () => committed.push(id) }
      },
    },
    share,
  )
  await expect.poll(() => committed[0], patience).toBe('b')
  expect(committed).not.toContain('a')
})

test.each([10, 1000, 60_000])('a signal never puts off the next list of %i rows', (rows) => {
  expect(listGapMs(rows, 250, true)).toBeLessThanOrEqual(listGapMs(rows, 250, false))
})
