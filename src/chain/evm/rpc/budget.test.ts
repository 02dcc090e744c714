import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import type { Rank } from '../../../runtime/priority.ts'
import { Budget } from './budget.ts'
import { RateLimit } from './limit.ts'

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms)

function budgetOf(perSecond: number) {
  const limit = new RateLimit(perSecond)
  const budget = new Budget(limit)
  const served: { name: string; at: number }[] = []
  const shed: string[] = []
  async function ask(rank: Rank, ...projects: string[]) {
    const name = [rank, ...projects].join(' ')
    const isShared = projects.includes('and-others')
    const turn = await budget.turn({
      priority: { rank, projects: new Set(projects.slice(0, 1)), isShared },
      since: performance.now(),
    })
    if (turn === 'go') served.push({ name, at: performance.now() })
    else shed.push(name)
  }
  const flood = (times: number, rank: Rank, ...projects: string[]) => {
    for (let call = 0; call < times; call++) void ask(rank, ...projects)
  }
  const count = (name: string) => served.filter((entry) => entry.name === name).length
  return { limit, budget, served, shed, flood, count }
}

test('no second holds more calls than the limit, and settlement waits however long its queue', async () => {
  const { flood, served, shed } = budgetOf(25)
  flood(1000, 'settlement')
  await pass(43_000)
  expect([served.length, shed]).toEqual([1000, []])
  expect(Math.min(...served.slice(25).map(({ at }, index) => at - served[index].at))).toBeGreaterThanOrEqual(1000)
})

test('settlement goes first, then submits, then reads, and projects take turns', async () => {
  const { flood, served, limit } = budgetOf(25)
  limit.noteRefusal(performance.now(), 100)
  flood(3, 'read', 'greedy')
  flood(1, 'read', 'modest')
  flood(1, 'submit', 'greedy')
  flood(1, 'settlement')
  await pass(2000)
  expect(served.map(({ name }) => name)).toEqual([
    'settlement',
    'submit greedy',
    'read greedy',
    'read modest',
    'read greedy',
    'read greedy',
  ])
})

test('a flood is shed from the project that sends it, and leaves settlement room at once', async () => {
  const { flood, shed, count, budget } = budgetOf(25)
  for (let tick = 1; tick <= 20; tick++) {
    flood(100, 'read', 'greedy')
    flood(2, 'read', 'modest')
    flood(1, 'read', 'greedy', 'and-others')
    flood(1, 'settlement')
    await pass(0)
    expect(count('settlement')).toBe(tick)
    expect(budget.waiting).toBeLessThanOrEqual(50)
    await pass(500)
  }
  await pass(4100)
  expect(new Set(shed)).toEqual(new Set(['read greedy']))
  expect([count('read modest'), count('read greedy and-others'), budget.waiting]).toEqual([40, 20, 0])
})

test('a scan takes half of the limit alone, and goes on under a flood of any rank', async () => {
  const alone = budgetOf(20)
  alone.flood(500, 'scan')
  await pass(10_000)
  expect(alone.count('scan')).toBeGreaterThan(90)
  expect(alone.count('scan')).toBeLessThanOrEqual(100)

  for (const [rank, least] of [
    ['settlement', 15],
    ['submit', 35],
    ['read', 30],
  ] as const) {
    const { flood, count } = budgetOf(20)
    for (let second = 0; second < 10; second++) {
      flood(100, rank)
      flood(20, 'scan')
      await pass(1000)
    }
    expect(count('scan')).toBeGreaterThanOrEqual(least)
    expect(count(rank)).toBeGreaterThan(3 * count('scan'))
  }
})

test("one project's submits do not starve another's quotes", async () => {
  const { flood, count } = budgetOf(25)
  for (let second = 0; second < 10; second++) {
    flood(100, 'submit', 'greedy')
    flood(2, 'read', 'modest')
    await pass(1000)
  }
  await pass(1000)
  expect(count('read modest')).toBe(20)
})

/** Processes that each send all they can to one provider, 100 ms away, which takes `allowed` calls in any second. */
async function saturate(limits: RateLimit[], allowed: number, seconds: number, retryAfterMs: number | null = 1000) {
  const accepted: number[] = []
  let refused = 0
  for (let ms = 0; ms < seconds * 1000; ms += 10) {
    for (const limit of limits.filter((entry) => entry.waitMs(1) === 0)) {
      const now = performance.now()
      limit.noteSent()
      const fits = now - (accepted.at(-allowed) ?? -1000) >= 1000
      if (fits) accepted.push(now)
      else refused += 1
      setTimeout(() => (fits ? limit.noteAnswer() : limit.noteRefusal(now, retryAfterMs ?? undefined)), 100)
    }
    vi.advanceTimersByTime(10)
  }
  return { perSecond: accepted.length / seconds, refused }
}

test.each([1, 3])('%i processes learn a limit, use most of it, and forget it once it is lifted', async (processes) => {
  const limits = Array.from({ length: processes }, () => new RateLimit(Number.POSITIVE_INFINITY))
  const { perSecond, refused } = await saturate(limits, 25, 120)
  expect(perSecond).toBeGreaterThan(19)
  expect(refused / 120).toBeLessThan(2)
  await saturate(limits, 10_000, 90)
  expect(limits.map((limit) => limit.perSecond)).toEqual(limits.map(() => Number.POSITIVE_INFINITY))
})

test('a limit is learnt without Retry-After too', async () => {
  const { perSecond, refused } = await saturate([new RateLimit(Number.POSITIVE_INFINITY)], 25, 120, null)
  expect(perSecond).toBeGreaterThan(19)
  expect(refused / 120).toBeLessThan(2)
})

test('one stray refusal in a hundred calls teaches no limit', () => {
  const limit = new RateLimit(Number.POSITIVE_INFINITY)
  for (let call = 0; call < 1000; call++) {
    limit.noteSent()
    if (call % 100 === 0) limit.noteRefusal(performance.now(), undefined)
    else limit.noteAnswer()
    vi.advanceTimersByTime(10)
  }
  expect(limit.perSecond).toBe(Number.POSITIVE_INFINITY)
})

test('a learnt limit never rises above the configured one', async () => {
  const limit = new RateLimit(10)
  await saturate([limit], 8, 10)
  expect((await saturate([limit], 10_000, 100)).perSecond).toBeLessThanOrEqual(10)
  expect(limit.perSecond).toBe(10)
})
