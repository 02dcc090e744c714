import { InvalidArgumentError } from 'commander'

const unitMs: Record<string, number> = { m: 60_000, h: 3_600_000, d: 86_400_000 }

function timeOf(given: string): number {
  const text = given.trim()
  const [, count, unit = ''] = /^(\d+) ?([mhd])$/i.exec(text) ?? []
  if (count) return Date.now() - Number(count) * (unitMs[unit.toLowerCase()] ?? 0)
  const [day] = /^\d{4}-\d\d-\d\d/.exec(text) ?? []
  // `Date.parse` would take February 30 for a day in March.
  return day && new Date(day).toJSON()?.startsWith(day) ? Date.parse(text) : Number.NaN
}

/** An age or an ISO date, in Unix milliseconds. */
export function anyTime(given: string): number {
  const time = timeOf(given)
  if (Number.isNaN(time)) throw new InvalidArgumentError('Give an age such as 30m, 24h or 7d, or an ISO date.')
  return Math.max(0, time)
}

export function pastTime(given: string): number {
  const time = timeOf(given)
  if (!(time <= Date.now())) throw new InvalidArgumentError('Give an age such as 30m, 24h or 7d, or a past ISO date.')
  return Math.max(0, time)
}
