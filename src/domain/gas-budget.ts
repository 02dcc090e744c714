import type { AccountId } from './address.ts'
import { BelayError } from './errors.ts'
import type { Usd } from './money.ts'
import type { Requester } from './requester.ts'

export type Budgets = { windowSeconds: number; payerGas: bigint; payerUsd: Usd; projectUsd: Usd; serverUsd: Usd }

/** Gas and its cost: lost, or at risk of being lost. */
export type Spend = { gas: bigint; usd: Usd }

/** Null where that party is not to blame. */
export type Blame = { projectId: string | null; payer: AccountId | null; plain: boolean }

export type Scope = 'payer' | 'project' | 'server'

/** One budget. `key` names its total in a `Tally`. */
export type Budget = { scope: Scope; key: string; usd: Usd; gas?: bigint }

const serverKey = 'server'
const payerKey = (payer: AccountId): string => `payer ${payer}`
const projectKey = (projectId: string, plain: boolean): string =>
  `project ${projectId}${plain ? ' for plain transfers' : ''}`

/** The budgets that a request must be within, the narrowest first. Plain transfers have a project total of their own. */
export function budgetsOf(budgets: Budgets, { projectId, payer, plain }: Blame): Budget[] {
  const all: (Budget | null)[] = [
    payer && { scope: 'payer', key: payerKey(payer), usd: budgets.payerUsd, gas: budgets.payerGas },
    projectId === null ? null : { scope: 'project', key: projectKey(projectId, plain), usd: budgets.projectUsd },
    { scope: 'server', key: serverKey, usd: budgets.serverUsd },
  ]
  return all.filter((budget) => budget !== null)
}

/** Totals for each payer, each project and the server. */
export class Tally {
  private readonly totals = new Map<string, Spend & { since: number }>()

  add({ projectId, payer, plain }: Blame, spend: Spend, at?: number): void {
    const ofProject = projectId === null ? [] : [projectKey(projectId, false), projectKey(projectId, plain)]
    for (const key of new Set([serverKey, ...ofProject, ...(payer ? [payerKey(payer)] : [])]))
      this.addTo(key, spend, at)
  }

  addToPayer(payer: AccountId, spend: Spend): void {
    this.addTo(payerKey(payer), spend)
  }

  private addTo(key: string, { gas, usd }: Spend, at = Number.POSITIVE_INFINITY): void {
    const total = this.totals.get(key) ?? { gas: 0n, usd: 0n, since: at }
    this.totals.set(key, { gas: total.gas + gas, usd: total.usd + usd, since: Math.min(total.since, at) })
  }

  /** `since` is the time of the oldest entry. */
  of({ key }: Pick<Budget, 'key'>): (Spend & { since: number }) | undefined {
    return this.totals.get(key)
  }

  hasPayer(payer: AccountId): boolean {
    return this.totals.has(payerKey(payer))
  }
}

/** Whether the tallies together have reached a budget. One that nothing has touched is never spent, even at zero. */
export function isSpent(budget: Budget, ...tallies: Tally[]): boolean {
  let [gas, usd] = [0n, 0n]
  for (const tally of tallies) {
    gas += tally.of(budget)?.gas ?? 0n
    usd += tally.of(budget)?.usd ?? 0n
  }
  return (usd > 0n && usd >= budget.usd) || (budget.gas !== undefined && gas >= budget.gas)
}

export const overBudget: Record<Scope, string> = {
  payer: "this account's failed transactions have used up its budget for unpaid gas",
  project: "this project's failed transactions have used up its budget for unpaid gas",
  server: "failed transactions have used up this server's budget for unpaid gas",
}

export function budgetRefusal(budgets: Budgets, losses: Tally, requester: Requester): BelayError | undefined {
  const spent = budgetsOf(budgets, requester).find((budget) => isSpent(budget, losses))
  if (!spent) return undefined
  const easesAt = (losses.of(spent)?.since ?? 0) + budgets.windowSeconds * 1000
  const retryAfterSeconds = Math.max(1, Math.ceil((easesAt - Date.now()) / 1000))
  const hint = spent.scope === 'project' && !requester.plain ? ' Transfers without calls may still be served.' : ''
  return new BelayError('rate-limited', `Try again in ${retryAfterSeconds} s: ${overBudget[spent.scope]}.${hint}`, {
    context: { reason: `${spent.scope}-gas-budget`, retryAfterSeconds },
  })
}
