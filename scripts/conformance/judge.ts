import { type Difference, withStandIns } from './difference.ts'
import type { Spec } from './spec.ts'

const mostErrorsShown = 8

export type Judge = {
  see(operation: string, status: number, body: unknown): void
  /** Replies that break the spec, operations that were not covered, and listed differences that did not occur. */
  problems(): string[]
}

/** Holds one spec's replies to the spec and to its listed differences. */
export function createJudge(spec: Spec, differences: readonly Difference[]): Judge {
  const problems = new Set<string>()
  const [succeeded, failed] = [new Set<string>(), new Set<string>()]
  const occurred = new Map(differences.map((difference) => [difference, new Set<string>()]))
  const listedFor = (operation: string): Difference[] =>
    differences.filter((entry) => entry.operations.includes(operation))

  function see(operation: string, status: number, body: unknown): void {
    ;(status < 400 ? succeeded : failed).add(operation)
    const listed = listedFor(operation)
    const isUnlisted = spec.check(operation, status, body) === undefined
    const excuse = isUnlisted ? listed.find((entry) => entry.kind === 'status' && entry.status === status) : undefined
    if (excuse) occurred.get(excuse)?.add(operation)
    const check = (standIns: Difference[]): string[] =>
      spec.check(operation, excuse?.kind === 'status' ? excuse.checkAs : status, withStandIns(body, standIns)) ?? [
        'the spec does not list this status',
      ]
    const errors = check(listed)
    if (errors.length > 0) problems.add(`${operation} ${status}: ${errors.slice(0, mostErrorsShown).join('; ')}`)
    // A difference has occurred only if the reply would not pass without it.
    for (const difference of listed)
      if (check(listed.filter((other) => other !== difference)).length > errors.length)
        occurred.get(difference)?.add(operation)
  }

  function uncovered(operation: string): string[] {
    const kinds = listedFor(operation).map((entry) => entry.kind)
    if (kinds.includes('not-served')) return []
    return [
      ...(succeeded.has(operation) ? [] : [`${operation}: no success was checked`]),
      ...(failed.has(operation) || kinds.includes('never-fails') ? [] : [`${operation}: no error was checked`]),
    ]
  }

  function holds(difference: Difference, operation: string): boolean {
    if (!spec.operations.includes(operation)) return false
    if (difference.kind === 'not-served') return !succeeded.has(operation)
    if (difference.kind === 'never-fails') return !failed.has(operation)
    return occurred.get(difference)?.has(operation) === true
  }

  const stale = (difference: Difference): string[] =>
    difference.operations
      .filter((operation) => !holds(difference, operation))
      .map((operation) => `${operation}: a listed difference did not occur: ${difference.reason}`)

  return { see, problems: () => [...problems, ...spec.operations.flatMap(uncovered), ...differences.flatMap(stale)] }
}
