import type { JSX } from 'preact'
import { useState } from 'preact/hooks'
import { toTheMinute } from '../format.ts'

export type Bar = { at: number; value: number | undefined; text: string }

type Props = { title: string; note: string; bars: Bar[]; tick(value: number): string }

/** The least of 1, 2, 4, 6, 8 and 10 times a power of ten that reaches the value, so that its half is round too. */
function roundUp(value: number): number {
  if (value <= 0) return 0
  const power = 10 ** Math.floor(Math.log10(value))
  return power * ([1, 2, 4, 6, 8].find((factor) => factor * power >= value) ?? 10)
}

/** An invisible slider lies over the bars, so that arrow keys, touch and screen readers can all pick one. */
export function Bars({ title, note, bars, tick }: Props): JSX.Element {
  const [picked, setPicked] = useState<number>()
  const values = bars.map(({ value }) => value ?? 0)
  const bottom = -roundUp(-Math.min(...values)) || 0
  const top = roundUp(Math.max(...values)) || (bottom < 0 ? 0 : 1)
  const share = (value: number): string => `${(100 * value) / (top - bottom)}%`
  const last = bars.length - 1
  const bar = bars[picked ?? last]
  const reading = bar && `${toTheMinute(bar.at)}: ${bar.text}`
  const point = ({ offsetX, currentTarget }: PointerEvent & { currentTarget: HTMLElement }): void =>
    setPicked(Math.max(0, Math.min(last, Math.floor((offsetX / currentTarget.clientWidth) * bars.length))))

  return (
    <figure class="card plot">
      <figcaption>
        <h2>{title}</h2>
        <span class={picked === undefined ? 'muted' : undefined}>{picked === undefined ? note : reading}</span>
      </figcaption>
      <div class="y-axis" aria-hidden="true">
        {[top, (top + bottom) / 2, bottom].map((value) => (
          <span key={value}>{tick(value)}</span>
        ))}
      </div>
      <div class="bars">
        {bars.map(({ at, value = 0 }, index) => (
          <div key={at} class={index === picked ? 'picked' : undefined}>
            {value !== 0 && (
              <i
                class={value < 0 ? 'loss' : undefined}
                style={{ height: share(Math.abs(value)), bottom: share(Math.min(0, value) - bottom) }}
              />
            )}
          </div>
        ))}
        <input
          type="range"
          aria-label={title}
          aria-valuetext={reading}
          min={0}
          max={last}
          value={picked ?? last}
          onInput={(event) => setPicked(event.currentTarget.valueAsNumber)}
          onPointerMove={point}
          onPointerLeave={() => setPicked(undefined)}
          onFocus={() => setPicked(picked ?? last)}
          onBlur={() => setPicked(undefined)}
        />
      </div>
      <div class="x-axis" aria-hidden="true">
        {[bars[0], bars[Math.floor(last / 2)], bars[last]].map(
          (shown) => shown && <span key={shown.at}>{toTheMinute(shown.at)}</span>,
        )}
      </div>
    </figure>
  )
}
