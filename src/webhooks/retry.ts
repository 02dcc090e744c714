const second = 1000
const minute = 60 * second
const hour = 60 * minute

/** The wait after each failed attempt. They add up to about three days. */
export const retryDelaysMs: readonly number[] = [
  ...[1, 3, 15].map((count) => count * second),
  ...[1, 5, 30].map((count) => count * minute),
  ...[1, 2, 5, 10, 14, 18, 22].map((count) => count * hour),
]

const jitter = 0.2
const longestRetryAfterMs = 24 * hour

/** Reads both forms of `Retry-After`: seconds, and a date. */
export function retryAfterMs(header: string | undefined, now: number): number {
  const text = header?.trim() ?? ''
  const ms = /^\d+$/.test(text) ? Number(text) * second : Date.parse(text) - now
  return ms > 0 ? Math.min(ms, longestRetryAfterMs) : 0
}

/** When to try again after a failure that had `failures` before it, or undefined to give up. `random` is in [0, 1). */
export function nextAttemptAt(
  delaysMs: readonly number[],
  { failures, retryAfter, now, random }: { failures: number; retryAfter?: string; now: number; random: number },
): number | undefined {
  const delay = delaysMs[failures]
  if (delay === undefined) return undefined
  return now + Math.max(Math.round(delay * (1 + jitter * (2 * random - 1))), retryAfterMs(retryAfter, now))
}
