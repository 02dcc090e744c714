import { z } from 'zod'
import type { PlotPoint, PlotRange, Plots } from '../../console/wire.ts'
import { combine, readSeries } from '../../store/console/series.ts'
import { minuteMs, type Totals } from '../../store/console/totals.ts'
import { type AdminDeps, type AdminOperation, choice, operation } from './shared.ts'

const hourMs = 60 * minuteMs

const ranges: Record<PlotRange, { stepMs: number; count: number }> = {
  hour: { stepMs: minuteMs, count: 60 },
  day: { stepMs: hourMs / 2, count: 48 },
  week: { stepMs: 4 * hourMs, count: 42 },
  month: { stepMs: 24 * hourMs, count: 30 },
}

const plotsQuery = z.object({ range: choice(Object.keys(ranges) as PlotRange[]) })

function showPoint({ startsAt, completed, failed, unfinished, fills, ...totals }: Totals): PlotPoint {
  return {
    at: startsAt,
    completed,
    failed,
    unfinished,
    volumeUsd: totals.volumeMicros / 1e6,
    marginUsd: totals.marginMicros / 1e6,
    ...(fills > 0 && { meanFillMs: totals.totalFillMs / fills, slowestFillMs: totals.slowestFillMs }),
  }
}

async function showPlots({ db }: AdminDeps, query: z.output<typeof plotsQuery>): Promise<Plots> {
  const range = ranges[query.range ?? 'day']
  const now = Date.now()
  const { steps, catchingUp } = await readSeries(db, { ...range, now })
  return { stepMs: range.stepMs, points: steps.map(showPoint), total: showPoint(combine(now, steps)), catchingUp }
}

export const plotsOperation: AdminOperation = operation({
  id: 'getPlots',
  method: 'get',
  path: '/plots',
  summary: 'Read volume, margin and fill times over a period',
  scope: 'read',
  query: plotsQuery,
  reply: z.custom<Plots>(),
  handle: ({ query }, deps) => showPlots(deps, query),
})
