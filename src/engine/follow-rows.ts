import { inTurns } from '../domain/turns.ts'
import { type BackgroundJob, type LoopOptions, runLoop } from '../runtime/loop.ts'
import { SetAside } from '../runtime/set-aside.ts'

export type RowsOptions<Row> = Omit<LoopOptions, 'pass'> & {
  /** Names the rows in logs. */
  kind: string
  /** Reads plain columns only, so that a corrupt row fails in `follow`, alone. */
  list(): Promise<Row[]>
  /** Rows of different owners take turns. */
  ownerOf?(row: Row): unknown
  /** For rows that leave the list once they are followed. */
  mostAtOnce?: number
  follow(row: Row): Promise<void>
}

/** Follows each row by itself. A pass does not wait for its rows, so one on a chain that is down holds up no other. */
export function rowsJob<Row extends { id: string }>(options: RowsOptions<Row>): BackgroundJob {
  const { name, kind, log, list, follow, ownerOf = () => undefined, mostAtOnce } = options
  return {
    name,
    async run(stop) {
      const setAside = new SetAside(log, kind)
      const following = new Map<string, Promise<unknown>>()
      const outdated = new Set<string>()

      /** What woke the loop meanwhile may concern this row, so it alone is followed once more. */
      async function followFully(row: Row): Promise<boolean> {
        let ended: boolean
        do ended = await setAside.attempt(row.id, () => follow(row))
        while (outdated.delete(row.id) && ended && !stop.aborted)
        following.delete(row.id)
        return ended
      }

      async function pass(again: () => void): Promise<void> {
        const rows = await list()
        const listed = new Set(rows.map(({ id }) => id))
        for (const id of setAside.ids) if (!listed.has(id)) setAside.clear(id)
        const due = rows.filter(({ id }) => !setAside.isWaiting(id))
        const turn = inTurns(due, ownerOf).slice(0, mostAtOnce)
        const hasMore = turn.length < due.length
        for (const row of turn) {
          if (following.has(row.id)) outdated.add(row.id)
          else
            following.set(
              row.id,
              followFully(row).then((ended) => ended && hasMore && again()),
            )
        }
      }

      await runLoop({ ...options, pass }, stop)
      await Promise.all(following.values())
    },
  }
}
