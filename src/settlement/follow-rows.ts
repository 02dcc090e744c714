import { inTurns } from '../domain/turns.ts'
import { type Duty, type LoopOptions, runLoop } from '../runtime/loop.ts'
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
export function rowsDuty<Row extends { id: string }>(options: RowsOptions<Row>): Duty {
  const { name, kind, log, list, follow, ownerOf = () => undefined, mostAtOnce } = options
  return {
    name,
    async run(stop) {
      const setAside = new SetAside(log, kind)
      const following = new Map<string, Promise<void>>()
      const outdated = new Set<string>()

      async function pass(again: () => void): Promise<void> {
        const rows = await list()
        const listed = new Set(rows.map(({ id }) => id))
        for (const id of setAside.ids) if (!listed.has(id)) setAside.clear(id)
        const due = rows.filter(({ id }) => !setAside.isWaiting(id))
        const turn = inTurns(due, ownerOf).slice(0, mostAtOnce)
        for (const row of turn) {
          if (following.has(row.id)) {
            outdated.add(row.id)
            continue
          }
          const followed = setAside.attempt(row.id, () => follow(row))
          const forget = (ended: boolean): void => {
            following.delete(row.id)
            if ((outdated.delete(row.id) || turn.length < due.length) && ended) again()
          }
          following.set(row.id, followed.then(forget))
        }
      }

      await runLoop({ ...options, pass }, stop)
      await Promise.all(following.values())
    },
  }
}
