import { expect, test } from 'vitest'
import { nextAttemptAt, retryAfterMs, retryDelaysMs } from './retry.ts'

test('retries within seconds, spreads each wait by a fifth, and gives up after about three days', () => {
  const wait = (failures: number, random: number) => nextAttemptAt(retryDelaysMs, { failures, now: 0, random })
  expect([wait(0, 0), wait(0, 0.5), wait(0, 1)]).toEqual([800, 1000, 1200])
  expect(retryDelaysMs.reduce((total, delay) => total + delay) / 86_400_000).toBeCloseTo(3, 1)
  expect(wait(retryDelaysMs.length, 0.5)).toBeUndefined()
})

test.each([
  ['120', 120_000],
  ['Thu, 01 Jan 1970 00:01:00 GMT', 60_000],
  ['9'.repeat(400), 86_400_000],
  ['soon', 0],
  [undefined, 0],
])('reads Retry-After %#', (header, ms) => {
  expect(retryAfterMs(header, 0)).toBe(ms)
})
