import { expect, test } from 'vitest'
import { batched } from './batched.ts'

test('callers of one owner share the work, and one who comes after it began gets new work', async () => {
  const [first, second] = [{}, {}]
  let late: Promise<string> | undefined
  const ask = batched(async (owner, items: string[]) => {
    late ??= ask(owner, 'late')
    return items.join()
  })
  expect(await Promise.all([ask(first, 'a'), ask(second, 'b'), ask(first, 'c')])).toEqual(['a,c', 'b', 'a,c'])
  expect(await late).toBe('late')
})

test('a failure reaches all who shared the work, and nobody after', async () => {
  const owner = {}
  const ask = batched(async (_, items: number[]) => {
    if (items.length > 1) throw new Error('full')
    return items
  })
  const shared = await Promise.allSettled([ask(owner, 1), ask(owner, 2)])
  expect(shared.map(({ status }) => status)).toEqual(['rejected', 'rejected'])
  expect(await ask(owner, 3)).toEqual([3])
})
