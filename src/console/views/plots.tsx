import type { JSX } from 'preact'
import { compactDollars, count, dollars, duration } from '../format.ts'
import { linkTo, type Place, withQuery } from '../place.ts'
import { type Bar, Bars } from '../ui/bars.tsx'
import { Choices, Heading } from '../ui/controls.tsx'
import { Empty, Loaded } from '../ui/states.tsx'
import { useLive } from '../use-live.ts'
import type { PlotPoint, PlotRange, Plots } from '../wire.ts'

const refreshMs = 5000
const ranges: Record<PlotRange, string> = { hour: '1 hour', day: '24 hours', week: '7 days', month: '30 days' }

function fillText({ meanFillMs, slowestFillMs = 0 }: PlotPoint): string {
  return meanFillMs === undefined ? 'no fills' : `mean ${duration(meanFillMs)}, slowest ${duration(slowestFillMs)}`
}

function Figures({ points, total, stepMs }: Plots): JSX.Element {
  if (total.completed + total.failed + total.unfinished === 0)
    return <Empty title="No intents in this period">Choose a longer one, or come back after the first intent.</Empty>
  const bars = (read: (point: PlotPoint) => Omit<Bar, 'at'>): Bar[] =>
    points.map((point) => ({ at: point.at, ...read(point) }))
  const step = stepMs === 60_000 ? 'minute' : duration(stepMs)
  const tiles = [
    ['Volume', dollars(total.volumeUsd)],
    ['Margin', dollars(total.marginUsd)],
    ['Mean fill time', total.meanFillMs === undefined ? '–' : duration(total.meanFillMs)],
    ['Completed', count(total.completed)],
    ['Failed or expired', count(total.failed)],
    ['Open', count(total.unfinished)],
  ]
  return (
    <>
      <dl class="tiles">
        {tiles.map(([name, value]) => (
          <div key={name} class="card padded">
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      <Bars
        title="Volume"
        note={`Paid in completed intents, per ${step}`}
        tick={compactDollars}
        bars={bars(({ volumeUsd, completed }) => ({
          value: volumeUsd,
          text: `${dollars(volumeUsd)}, ${count(completed)} completed`,
        }))}
      />
      <div class="pair">
        <Bars
          title="Fill time"
          note="Mean, from submit to fill"
          tick={duration}
          bars={bars((point) => ({ value: point.meanFillMs, text: fillText(point) }))}
        />
        <Bars
          title="Margin"
          note={`Quoted spread and protocol fee, per ${step}`}
          tick={compactDollars}
          bars={bars(({ marginUsd }) => ({ value: marginUsd, text: dollars(marginUsd) }))}
        />
      </div>
    </>
  )
}

export function PlotsView({ view, query: { range = 'day' } }: Place): JSX.Element {
  const live = useLive<Plots>(withQuery('plots', { range }), refreshMs)
  const choices = Object.entries(ranges).map(([name, title]) => ({
    title,
    href: linkTo(view, { range: name }),
    current: name === range,
  }))
  return (
    <>
      <Heading title="Plots">
        <Choices label="Period" choices={choices} />
      </Heading>
      {live.data?.catchingUp && (
        <p class="notice warn">Some intents are not counted yet. A worker adds them up; check that one is running.</p>
      )}
      <Loaded live={live}>{(plots) => <Figures {...plots} />}</Loaded>
    </>
  )
}
