import type { Address } from 'viem'
import type { Chain, Chains } from '../../../chain/evm/chain.ts'
import type { Config } from '../../../config/schema.ts'
import { type ActionStatus, failedForGood, isSettled, succeeded } from '../../../domain/action.ts'
import { tierRules, withinTiers } from '../../../domain/exposure.ts'
import { sum, type Usd } from '../../../domain/money.ts'
import type { IntentView } from '../../../engine/settler.ts'
import { fillName } from './escrow-actions.ts'
import { decisiveAttempt } from './open-attempts.ts'

/** The value of a fill that rests on one escrow which is not final. */
type Stake = { chain: Chain; value: Usd; blockNumber: number | undefined; account: Address; projectId: string }

/** How long credit that was never repaid goes on counting against the caps. Otherwise they would bound no loss. */
export const lossRememberedMs = 24 * 3_600_000

function confirmationsOf({ chain, blockNumber }: Stake): number {
  return blockNumber === undefined ? 0 : chain.heads.confirmationsOf(blockNumber)
}

function isUnsettled(claim: ActionStatus | undefined): boolean {
  return !claim || !isSettled(claim)
}

/** What the solver would lose to reorgs and to escrows that never open. It is rebuilt from the intents at each start. */
export class ExposureBook {
  private readonly chains: Chains
  private readonly credit: Config['credit']
  private readonly stakes = new Map<string, Stake[]>()
  private readonly losses = new Map<string, { stakes: Stake[]; until: number }>()

  constructor(chains: Chains, credit: Config['credit']) {
    this.chains = chains
    this.credit = credit
  }

  observe(view: IntentView): void {
    const fill = view.actions.get(fillName)
    const { id, createdAt, progress } = view.intent
    const mayHavePaid = progress.fill || (fill && !failedForGood(fill) && !progress.awaitingRefund)
    const stakes = mayHavePaid ? this.stakesOf(view) : []
    if (stakes.length > 0) this.stakes.set(id, stakes)
    else this.stakes.delete(id)
    // A claim that the rows show as dropped, and that the chain shows as done, is no loss.
    const isLost = (stake: Stake): boolean =>
      !progress.origins.some(({ chainId, claim }) => chainId === stake.chain.id && claim)
    const lost = mayHavePaid && this.credit ? this.stakesOf(view, failedForGood).filter(isLost) : []
    if (lost.length > 0) this.losses.set(id, { stakes: lost, until: createdAt + lossRememberedMs })
    else this.losses.delete(id)
  }

  /** Books the intent's fill if every limit has room for it. */
  admit(view: IntentView): boolean {
    this.stakes.delete(view.intent.id)
    const wanted = this.stakesOf(view)
    if (wanted.length === 0) return true
    const booked = [...this.stakes.values()].flat()
    const exposure = (stake: Stake) => ({ value: stake.value, confirmations: confirmationsOf(stake) })
    const fitsTiers = (stake: Stake): boolean =>
      withinTiers(
        exposure(stake),
        booked.filter((other) => other.chain === stake.chain).map(exposure),
        tierRules(stake.chain.config),
      )
    const admitted = wanted.every(fitsTiers) && this.fitsCredit(wanted, booked)
    if (admitted) this.stakes.set(view.intent.id, wanted)
    return admitted
  }

  private fitsCredit(wanted: Stake[], booked: Stake[]): boolean {
    const asked = wanted.find((stake) => stake.blockNumber === undefined)
    if (!asked) return true
    if (!this.credit) return false
    for (const [id, loss] of this.losses) if (loss.until < Date.now()) this.losses.delete(id)
    const lost = [...this.losses.values()].flatMap((loss) => loss.stakes)
    const lent = [...wanted, ...booked, ...lost].filter((stake) => stake.blockNumber === undefined)
    const total = (counts: (stake: Stake) => boolean): Usd => sum(lent.filter(counts).map((stake) => stake.value))
    return (
      total((stake) => stake.account === asked.account) <= this.credit.perAccountUsd &&
      total((stake) => stake.projectId === asked.projectId) <= this.credit.perProjectUsd &&
      total(() => true) <= this.credit.totalUsd
    )
  }

  private stakesOf(view: IntentView, counts = isUnsettled): Stake[] {
    const { route } = view.intent
    return route.origins.flatMap((origin) => {
      const claim = decisiveAttempt(view, origin.chainId)
      const chain = this.chains.get(origin.chainId)
      if (!chain || !counts(claim)) return []
      const { projectId, account } = route
      // Even a sponsored intent, whose inputs are worth nothing, must wait for its signature to be checked on chain.
      const value = origin.valueUsd > 0n ? origin.valueUsd : 1n
      return [{ chain, value, blockNumber: succeeded(claim)?.blockNumber, account: account.address, projectId }]
    })
  }
}
