import { readLosses } from '../../chain/evm/gas/losses.ts'
import { type Budget, type Budgets, budgetsOf, isSpent } from '../../domain/gas-budget.ts'
import { usdToNumber } from '../../domain/money.ts'
import { alert, type Logger } from '../../runtime/log.ts'
import { type BackgroundJob, loopJob } from '../../runtime/loop.ts'
import type { Database, Reader } from '../../store/database.ts'
import { lossTopic, sweepLosses } from '../../store/gas/losses.ts'

const sweepEveryMs = 3_600_000

export type SpentBudget = Budget & { lostUsd: number }

export async function spentBudgets(db: Reader, budgets: Budgets): Promise<SpentBudget[]> {
  const { totals, tally } = await readLosses(db, budgets)
  const touched = totals
    .flatMap((total) => [total, { ...total, plain: false }])
    .flatMap((blame) => budgetsOf(budgets, blame))
  return [...new Map(touched.map((budget) => [budget.key, budget])).values()]
    .filter((budget) => isSpent(budget, tally))
    .map((budget) => ({ ...budget, lostUsd: usdToNumber(tally.of(budget)?.usd ?? 0n) }))
}

/** Raises an alert when a budget for unpaid gas becomes spent, and deletes old losses. */
export function budgetWatchJob(db: Database, budgets: Budgets, log: Logger): BackgroundJob {
  let known = new Set<string>()
  let sweptAt = Date.now()
  return loopJob({
    name: 'gas-budgets',
    log,
    intervalMs: 10_000,
    wakeOn: (wake) => [db.listen(lossTopic, wake)],
    async pass() {
      const spent = await spentBudgets(db, budgets)
      for (const { key, scope, lostUsd } of spent)
        if (!known.has(key))
          alert(log, 'gas-budget-spent', { scope, budget: key, lostUsd }, 'New work is refused until losses age out')
      known = new Set(spent.map(({ key }) => key))
      if (Date.now() - sweptAt < sweepEveryMs) return
      sweptAt = Date.now()
      await sweepLosses(db, sweptAt)
    },
  })
}
