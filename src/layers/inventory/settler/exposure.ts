import { type Chains, requireChain } from '../../../chain/evm/chain.ts'
import type { Config } from '../../../config/schema.ts'
import { failedForGood, succeeded, succeededForGood } from '../../../domain/action.ts'
import { type Exposure, tierRules, withinTiers } from '../../../domain/exposure.ts'
import { isFinal } from '../../../domain/intent.ts'
import { type Usd, usdFromMicros, usdToMicrosUp } from '../../../domain/money.ts'
import type { Route } from '../../../domain/route.ts'
import { lossRememberedMs, type Stake, type StakeTotal } from '../../../domain/stake.ts'
import type { IntentView } from '../../../engine/settler.ts'
import { batched } from '../../../runtime/batched.ts'
import type { Reader } from '../../../store/database.ts'
import type { Step } from '../../../store/intent-steps.ts'
import { type Admission, stakeTotals } from '../../../store/stakes.ts'
import { fillName } from './escrow-actions.ts'
import { decisiveAttempt } from './open-attempts.ts'

type Deps = { db: Reader; chains: Chains; credit: Config['credit'] }

/** What a fill of this intent puts at stake. */
function stakesOfFill(view: IntentView): Stake[] {
  const { route, createdAt, funding } = view.intent
  // Its payer could replace the transaction in a reorg, so it is filled only once that is final.
  if (funding.by === 'transaction') return []
  return route.origins.flatMap(({ chainId, valueUsd }): Stake[] => {
    const claim = decisiveAttempt(view, chainId)
    if (succeededForGood(claim)) return []
    return [
      {
        chainId,
        projectId: route.projectId,
        account: route.account.address,
        // Even a sponsored intent, whose inputs are worth nothing, must wait for its signature to be checked on chain.
        micros: Math.max(1, usdToMicrosUp(valueUsd)),
        claimId: claim?.id ?? null,
        claimRevision: claim?.revision ?? null,
        blockNumber: succeeded(claim)?.blockNumber ?? null,
        lostUntil: failedForGood(claim) ? createdAt + lossRememberedMs : null,
      },
    ]
  })
}

/** What the solver would lose on this intent, once the step is taken, to reorgs and to escrows that never open. */
export function stakesAfter(view: IntentView, { progress, queue = [] }: Step): Stake[] {
  const fill = view.actions.get(fillName)
  const isFilling = fill ? !failedForGood(fill) : queue.some(({ kind }) => kind === 'fill')
  if (!progress.fill && (!isFilling || progress.awaitingRefund)) return []
  // A claim that the rows show as dropped, and that the chain shows as done, is no loss.
  const wasOpened = ({ chainId }: Stake): boolean => progress.origins.some((it) => it.chainId === chainId && it.claim)
  return stakesOfFill(view).filter((stake) =>
    stake.lostUntil === null ? !isFinal(progress.status) : !wasOpened(stake),
  )
}

function fitsTiers(chains: Chains, stake: Stake, totals: readonly StakeTotal[]): boolean {
  const { heads, config } = requireChain(chains, stake.chainId)
  const exposureOf = ({ micros, blockNumber }: StakeTotal): Exposure => ({
    value: usdFromMicros(micros),
    confirmations: blockNumber === null ? 0 : heads.confirmationsOf(blockNumber),
  })
  const others = totals.filter(({ chainId, lostUntil }) => chainId === stake.chainId && lostUntil === null)
  return withinTiers(exposureOf(stake), others.map(exposureOf), tierRules(config))
}

function fitsCredit({ chains, credit }: Deps, wanted: readonly Stake[], totals: readonly StakeTotal[]): boolean {
  const asked = wanted.find(({ blockNumber }) => blockNumber === null)
  if (!asked) return true
  if (!credit) return false
  const lent = [...wanted, ...totals].filter(({ chainId, blockNumber }) => blockNumber === null && chains.has(chainId))
  const total = (counts: (stake: StakeTotal) => boolean): Usd =>
    usdFromMicros(lent.filter(counts).reduce((micros, stake) => micros + stake.micros, 0))
  return (
    total(({ account }) => account === asked.account) <= credit.perAccountUsd &&
    total(({ projectId }) => projectId === asked.projectId) <= credit.perProjectUsd &&
    total(() => true) <= credit.totalUsd
  )
}

/** Holds fills within the confirmation tiers and the credit caps. The commit decides; this only spares hopeless ones. */
export class ExposureLimits {
  private readonly deps: Deps
  private readonly refused = new WeakSet<Route>()
  /** All the intents that wait for room share one read. */
  private readonly readTotals = batched<Reader, void, StakeTotal[]>(stakeTotals)

  constructor(deps: Deps) {
    this.deps = deps
  }

  /** The condition to commit the intent's fill on, if it needs one. Undefined while there is no room for it. */
  async ask(view: IntentView): Promise<{ admission?: Admission } | undefined> {
    const { route } = view.intent
    const stakes = stakesOfFill(view).filter(({ lostUntil }) => lostUntil === null)
    if (stakes.length === 0) return {}
    const fits = (totals: readonly StakeTotal[]): boolean =>
      stakes.every((stake) => fitsTiers(this.deps.chains, stake, totals)) && fitsCredit(this.deps, stakes, totals)
    if (!fits([])) return undefined
    if (this.refused.has(route)) {
      const totals = await this.readTotals(this.deps.db)
      if (!fits(totals)) return undefined
      // Those that share the read then see this room as taken.
      totals.push(...stakes)
    }
    const decide = (totals: readonly StakeTotal[]): boolean => {
      const hasRoom = fits(totals)
      if (!hasRoom) this.refused.add(route)
      return hasRoom
    }
    return { admission: { stakes, fits: decide } }
  }
}
