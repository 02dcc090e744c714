import { inTurns } from '../../domain/turns.ts'
import type { Entry } from './entries.ts'

export const longestListGapMs = 10_000

/** A long list is read less often, so that the rows read each second do not grow with those that wait. */
export function listGapMs(rows: number, intervalMs: number, isAskedFor: boolean): number {
  if (isAskedFor) return Math.min(longestListGapMs, rows)
  // A little under the interval, so that a timer's tick is never just too early.
  return Math.max(0.8 * intervalMs, Math.min(longestListGapMs, 10 * rows))
}

/** Rows that only await a signal are still looked at, in case it is lost: ten a second in all. */
export function idleWaitMs(rows: number, intervalMs: number): number {
  return Math.max(intervalMs, 1000, 100 * rows)
}

function turnOf({ row, facts }: Entry): string {
  return `${row.chainId} ${row.projectId ?? facts?.projectId}`
}

/** The due rows that may start beside the running ones, in the order in which they should. */
export function nextToStart<Item extends Entry>(
  due: readonly Item[],
  running: ReadonlySet<Item>,
  mostAtOnceOnChain = Number.POSITIVE_INFINITY,
): Item[] {
  const busyGroups = new Set<string | undefined>()
  const loads = new Map<number | undefined, number>()
  const takesGroup = ({ row: { group } }: Entry): boolean =>
    group === undefined || busyGroups.size < busyGroups.add(group).size
  const takesPlace = ({ row: { chainId } }: Entry): boolean => {
    const load = loads.get(chainId) ?? 0
    loads.set(chainId, load + 1)
    return load < mostAtOnceOnChain
  }
  for (const entry of running) {
    takesGroup(entry)
    takesPlace(entry)
  }
  const waiting = due.toSorted((a, b) => a.dueAt - b.dueAt).filter(takesGroup)
  // Running rows are dealt first, so a free place goes to the project that holds the fewest.
  return inTurns([...running, ...waiting], turnOf).filter((entry) => !running.has(entry) && takesPlace(entry))
}
