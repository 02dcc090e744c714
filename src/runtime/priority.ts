import { AsyncLocalStorage } from 'node:async_hooks'

/** Who goes first when a provider's calls are scarce. A `scan` has a share of its own, so it is never starved. */
export const ranks = ['settlement', 'submit', 'read', 'scan'] as const
export type Rank = (typeof ranks)[number]

/** The rank of some work, and the projects that wait for it. Both can change while it waits. */
export type Priority = { rank: Rank; projects: Set<string>; isShared?: boolean }

const ambient = new AsyncLocalStorage<Priority>()

let carrying: 'by-default' | 'not-yet' | 'for-good' = 'by-default'

/** Ranks matter only under a provider's limit, and carrying them slows every promise in the process. */
export function carryRanksOnlyUnderLimits(): void {
  if (carrying === 'for-good') return
  carrying = 'not-yet'
  ambient.disable()
}

/** A provider has a limit, by the config or by its first refusal. */
export function carryRanks(): void {
  carrying = 'for-good'
}

function runAt<Result>(priority: Priority, work: () => Result): Result {
  return carrying === 'not-yet' ? work() : ambient.run(priority, work)
}

function better(one: Rank, other: Rank): Rank {
  return ranks.indexOf(one) <= ranks.indexOf(other) ? one : other
}

/** Work that nobody has ranked, such as a job or a command, counts as settlement. */
export function currentPriority(): Priority {
  // The call that meets a limit first may be a client's, which must not be kept waiting. A job just tries again.
  if (carrying === 'not-yet') return { rank: 'submit', projects: new Set() }
  return ambient.getStore() ?? { rank: 'settlement', projects: new Set() }
}

/** Ranks `work` and all that it starts, whatever the caller's own rank. */
export function withPriority<Result>(rank: Rank, work: () => Result): Result {
  return runAt({ rank, projects: new Set() }, work)
}

/** Lifts a request's work to the rank of a submit, in the same project's turn. A job keeps its higher rank. */
export function asSubmit<Result>(work: () => Result): Result {
  const { rank, projects } = currentPriority()
  return runAt({ rank: better(rank, 'submit'), projects }, work)
}

/** Says whose request this is, once its key has been checked. */
export function actFor(projectId: string): void {
  ambient.getStore()?.projects.add(projectId)
}

/** The priority of work that several callers wait for: the best of theirs. */
export class SharedPriority implements Priority {
  rank: Rank = 'scan'
  readonly isShared = true
  readonly projects = new Set<string>()

  /** Adds the caller. */
  join(): void {
    const { rank, projects } = currentPriority()
    this.rank = better(this.rank, rank)
    for (const project of projects) this.projects.add(project)
  }

  run<Result>(work: () => Result): Result {
    return runAt(this, work)
  }
}
