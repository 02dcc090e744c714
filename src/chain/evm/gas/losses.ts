import { type Budgets, Tally } from '../../../domain/gas-budget.ts'
import type { Reader } from '../../../store/database.ts'
import { type LossTotal, lossTotals, newestLoss } from '../../../store/gas/losses.ts'
import { Recent } from './recent.ts'

export type Losses = { totals: LossTotal[]; tally: Tally; newest: number }

const recentLosses = new Recent<Reader, Losses>()
/** How late a loss may be seen to leave the window. A new one is seen at once. */
const keptMs = 1000

/** The unpaid gas within the budgets' window. */
export async function readLosses(db: Reader, { windowSeconds }: Budgets): Promise<Losses> {
  const newest = await newestLoss(db)
  const read = async (): Promise<Losses> => {
    const totals = newest === 0 ? [] : await lossTotals(db, Date.now() - windowSeconds * 1000)
    const tally = new Tally()
    for (const total of totals) tally.add(total, total, total.since)
    return { totals, tally, newest }
  }
  const known = await recentLosses.get(db, keptMs, read)
  return known.newest >= newest ? known : recentLosses.get(db, 0, read)
}
