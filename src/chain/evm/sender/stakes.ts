import { coinValue } from '../../../domain/gas.ts'
import { type Budget, type Budgets, budgetsOf, isSpent, overBudget, Tally } from '../../../domain/gas-budget.ts'
import { capOn, type Gas, type GasSchedule, gasOn, prague } from '../../../domain/gas-schedule.ts'
import type { Usd } from '../../../domain/money.ts'
import type { Requester } from '../../../domain/requester.ts'
import type { LiveTransaction, SignedAction } from '../../../domain/transaction.ts'
import type { EscrowGroup } from '../../../store/gas/escrows.ts'
import type { Drop } from '../../../store/gas/losses.ts'
import type { QueuedAction } from './queue.ts'

/** About what a failed pull uses. By default a payer can have 300 plain actions unmined on a chain. */
const plainActionGas = 50_000n
/** A higher cap has room for set-up calls, which can burn all of it, and counts in full. */
const mostPlainCap = 600_000n
/** Opening an escrow and refunding it. */
const escrowWork = { gas: 300_000n, newState: { slot: 4 } }
/** By default a payer can have 1,000 plain escrows waiting for their fills on a chain. */
const plainEscrowGas = 15_000n

/** The requester whose budgets can hold or drop an action. One that cannot expire must be sent whatever happens. */
export function answerableFor({ requester, expiresAt, dueAt, blameless }: QueuedAction): Requester | undefined {
  return expiresAt === undefined || dueAt !== undefined || blameless ? undefined : requester
}

/** Plain transfers that were accepted answer only for their own payer, since dropping them would cost refunds. */
function budgetsFor(budgets: Budgets, requester: Requester): Budget[] {
  return budgetsOf(budgets, requester).filter(({ scope }) => !requester.plain || scope === 'payer')
}

/** The queued actions whose requester has spent a budget. */
export function overBudgetDrops(budgets: Budgets, losses: Tally, queue: readonly QueuedAction[]): Drop[] {
  return queue.flatMap((action) => {
    const requester = answerableFor(action)
    const spent = requester && budgetsFor(budgets, requester).find((budget) => isSpent(budget, losses))
    if (!spent) return []
    const blame = { payer: requester, project: { ...requester, payer: null }, server: undefined }[spent.scope]
    return { id: action.id, owner: action.owner, reason: overBudget[spent.scope], blame }
  })
}

export type Exposure = {
  budgets: Budgets
  losses: Tally
  live: readonly LiveTransaction[]
  escrows: readonly EscrowGroup[]
  feePerGas: bigint
  coinUsd: Usd
}

/**
 * What would be lost if all that is under way failed. Work waits while that could spend a budget, so a budget holds
 * even when every request is accepted before the first one fails.
 */
export class Stakes {
  private readonly exposure: Exposure
  private readonly schedule: GasSchedule
  private readonly unmined = new Tally()
  private readonly unfilled = new Tally()

  constructor(exposure: Exposure, schedule = prague) {
    this.schedule = schedule
    this.exposure = exposure
    for (const { inclusion, actions } of exposure.live)
      if (!inclusion) for (const action of actions) this.addUnmined(action)
    for (const group of exposure.escrows) if (group.stage === 'unfilled') this.addUnfilled(group, group.count)
  }

  allows(action: QueuedAction): boolean {
    const requester = answerableFor(action)
    const { budgets, losses } = this.exposure
    const isFull = (budget: Budget): boolean =>
      isSpent(budget, losses, this.unmined) || (action.closeGas !== undefined && isSpent(budget, losses, this.unfilled))
    return !requester || !budgetsFor(budgets, requester).some(isFull)
  }

  add(action: QueuedAction): void {
    this.addUnmined(action)
    if (action.requester && action.closeGas) this.addUnfilled(action.requester, 1)
  }

  private addUnmined({
    requester,
    blameless,
    gas = 0n,
    newState,
  }: Pick<SignedAction, 'requester' | 'blameless'> & Partial<Gas>): void {
    if (!requester || blameless) return
    const isLight = requester.plain && gas <= mostPlainCap
    this.stake(this.unmined, requester, isLight ? plainActionGas : capOn(this.schedule, { gas, newState }))
  }

  private addUnfilled(requester: Requester, count: number): void {
    const escrowGas = gasOn(this.schedule, escrowWork)
    // In dollars a plain one counts as a third, so one payer's refunds stay under the default budget of a project.
    const [gas, pricedGas] = requester.plain ? [plainEscrowGas, escrowGas / 3n] : [escrowGas, escrowGas]
    this.stake(this.unfilled, requester, BigInt(count) * gas, BigInt(count) * pricedGas)
  }

  /** Plain transfers count for their payer alone, so that a busy hour holds up nobody's calls. */
  private stake(tally: Tally, requester: Requester, gas: bigint, pricedGas = gas): void {
    const { feePerGas, coinUsd } = this.exposure
    const spend = { gas, usd: coinValue(pricedGas * feePerGas, coinUsd) }
    if (requester.plain) tally.addToPayer(requester.payer, spend)
    else tally.add(requester, spend)
  }
}
