import { expect, test } from 'vitest'
import { hasPostgres } from '../support/installed-postgres.ts'
import { runChaos, timeLimitMs } from './run.ts'

const intents = 100

test.runIf(hasPostgres)(
  'a short run under every kind of fault loses nothing',
  { timeout: timeLimitMs(intents) + 30_000 },
  async () => {
    const report = await runChaos({ seed: 1, intents })
    expect(report.problems).toEqual([])
    // Around the backup come twelve more intents, of which the restore forgets eight, and three more deposits.
    expect(report.outcomes.intents).toEqual({ COMPLETED: 99, FAILED: 5, forgotten: 8 })
    expect(report.outcomes).toMatchObject({ deposits: { completed: 8 }, traders: { COMPLETED: 8 } })
    expect(report.outcomes.hostile['reverts: accepted']).toBeGreaterThan(0)
    expect(report.outcomes.hostile['revokes: accepted']).toBeGreaterThan(0)
    expect(report.recovered['escrows released']).toBeGreaterThan(0)
  },
)
