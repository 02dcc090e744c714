import { setImmediate as nextTurn } from 'node:timers/promises'

/** Runs one piece of each project's work at a time, so that many endpoints give a project no larger share. */
export class ProjectTurns {
  private readonly last = new Map<string, Promise<void>>()

  take(projectId: string, work: () => Promise<void>): Promise<void> {
    const done = (this.last.get(projectId) ?? Promise.resolve()).then(work)
    // SQLite answers without waiting, so only a yield lets other projects in between.
    const over: Promise<void> = Promise.allSettled([done])
      .then(() => nextTurn())
      .then(() => {
        if (this.last.get(projectId) === over) this.last.delete(projectId)
      })
    this.last.set(projectId, over)
    return done
  }
}
