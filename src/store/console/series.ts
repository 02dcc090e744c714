import { and, gte, lt, sql } from 'drizzle-orm'
import { prepared, type Reader } from '../database.ts'
import { notRolledUp } from './rollups.ts'
import { addUpMinutes, aggregate, minuteMs, startOf, type Totals } from './totals.ts'

/** The newest minutes are read from the intents, so that the plots are live. */
const liveMinutes = 3

const summed = ['unfinished', 'completed', 'failed', 'volumeMicros', 'marginMicros', 'fills', 'totalFillMs'] as const

const selectSpan = prepared(({ sql: queries, tables: { intentRollups: rollups } }) =>
  queries
    .select({
      unfinished: aggregate('sum', rollups.unfinished),
      completed: aggregate('sum', rollups.completed),
      failed: aggregate('sum', rollups.failed),
      volumeMicros: aggregate('sum', rollups.volumeMicros),
      marginMicros: aggregate('sum', rollups.marginMicros),
      fills: aggregate('sum', rollups.fills),
      totalFillMs: aggregate('sum', rollups.totalFillMs),
      slowestFillMs: aggregate('max', rollups.slowestFillMs),
    })
    .from(rollups)
    .where(and(gte(rollups.startsAt, sql.placeholder('from')), lt(rollups.startsAt, sql.placeholder('until')))),
)

export function combine(startsAt: number, parts: readonly Omit<Totals, 'startsAt'>[]): Totals {
  const sums = summed.map((name) => [name, parts.reduce((total, part) => total + part[name], 0)])
  const slowestFillMs = Math.max(0, ...parts.map((part) => part.slowestFillMs))
  return { ...(Object.fromEntries(sums) as Record<(typeof summed)[number], number>), slowestFillMs, startsAt }
}

export type Series = {
  /** Oldest first. The last holds `now`. */
  steps: Totals[]
  /** Some older intents are in no rollup yet. */
  catchingUp: boolean
}

/** `stepMs` is a whole number of minutes. The work depends on the span of time, and not on how many intents it has. */
export async function readSeries(
  db: Reader,
  { now, stepMs, count }: { now: number; stepMs: number; count: number },
): Promise<Series> {
  const liveFrom = startOf(now, minuteMs) - (liveMinutes - 1) * minuteMs
  const [behind] = await notRolledUp(db, 1)
  const live = await addUpMinutes(
    db,
    Array.from({ length: liveMinutes }, (_, index) => liveFrom + index * minuteMs),
  )
  const steps: Totals[] = []
  for (let from = startOf(now, stepMs) - (count - 1) * stepMs; from <= now; from += stepMs) {
    await new Promise(setImmediate)
    const rolledUp = await selectSpan(db, { from, until: Math.min(from + stepMs, liveFrom) })
    steps.push(combine(from, [...rolledUp, ...live.filter(({ startsAt }) => startOf(startsAt, stepMs) === from)]))
  }
  return { steps, catchingUp: behind !== undefined && behind.createdAt < liveFrom }
}
