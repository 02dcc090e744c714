import { expect, test } from 'vitest'
import { runChaos, timeLimitMs } from './run.ts'

const intents = 100

test('a short run under every kind of fault loses nothing', { timeout: timeLimitMs(intents) + 30_000 }, async () => {
  const report = await runChaos({ seed: 1, intents })
  expect(report.problems).toEqual([])
  expect(report.outcomes).toEqual({ intents: { COMPLETED: 95, FAILED: 5 }, deposits: { completed: 5 } })
})
