import { type Chain, type Chains, requireChain } from '../../../chain/evm/chain.ts'
import { finalitySeconds } from '../../../config/refund-delay.ts'
import type { Config } from '../../../config/schema.ts'
import { confirmationsFor, tierRules } from '../../../domain/exposure.ts'
import type { Gate } from '../../../domain/gate.ts'
import type { OriginProgress, Progress } from '../../../domain/intent.ts'
import type { Closure } from '../../../domain/lane.ts'
import { claimName } from '../../../engine/claim-calls.ts'
import { askForBlock, readFillLeg } from '../../../engine/fill-leg.ts'
import {
  type Done,
  evidenceOfLeg,
  type Failed,
  hasReverted,
  idleWhileMined,
  isDoneForGood,
  type Leg,
} from '../../../engine/legs.ts'
import type { IntentView, PacedStep, Settler } from '../../../engine/settler.ts'
import { alert, type Logger } from '../../../runtime/log.ts'
import type { Reader } from '../../../store/database.ts'
import type { Step } from '../../../store/intent-steps.ts'
import type { Attestations } from '../attestation/collect.ts'
import { Closer, type ClosuresOn } from './closer.ts'
import { fillAction, fillName, openAction, sellAction } from './escrow-actions.ts'
import { type EscrowLegs, readEscrowLegs } from './escrow-legs.ts'
import { ExposureLimits, stakesAfter } from './exposure.ts'
import { decisiveAttempt, mayOpenAgain, openAgain } from './open-attempts.ts'
import { refundsOnly } from './origin-refunds.ts'
import { canCollect, closuresFor, lookAhead } from './release-risk.ts'
import { fillOnRetired, stepWithoutOrigin } from './retired.ts'

type Deps = {
  db: Reader
  chains: Chains
  credit: Config['credit']
  overBudget: Gate
  attest: Attestations
  closuresOn: ClosuresOn
  log: Logger
}
type Situation = IntentView & { escrows: EscrowLegs[]; fill: Leg; progress: Progress }

function originProgress({ chain, open, close, ending }: EscrowLegs): OriginProgress {
  return {
    chainId: chain.id,
    claim: evidenceOfLeg(open),
    release: ending === 'released' ? evidenceOfLeg(close) : undefined,
    refund: ending === 'refunded' ? evidenceOfLeg(close) : undefined,
    failed: open.state === 'failed' || undefined,
  }
}

function isOver({ open, close }: EscrowLegs): boolean {
  return open.state === 'failed' || isDoneForGood(close)
}

/** Why the fill will never happen, once that is certain. A signed fill may yet be mined, whatever else went wrong. */
function reasonToGiveUp({ intent, escrows, fill }: Situation): Failed | undefined {
  if (fill.state === 'underway' || fill.state === 'done') return undefined
  const failure = [...escrows.map((escrow) => escrow.open), fill].find((leg) => leg.state === 'failed')
  if (failure) return failure
  // Once a refund is under way the decision stands, even on a worker whose clock is behind.
  if (intent.progress.awaitingRefund) return { state: 'failed', status: 'EXPIRED', reason: 'The fill deadline passed.' }
  const wasTakenBack = escrows.some(({ ending }) => ending === 'refunded')
  return wasTakenBack ? { state: 'failed', status: 'EXPIRED', reason: 'The escrow was refunded.' } : undefined
}

/** Our own attempts that someone else's has made needless. */
function needlessCloses(escrows: readonly EscrowLegs[]): string[] {
  return escrows.flatMap(({ close, closeAttempts }) =>
    isDoneForGood(close) ? closeAttempts.filter(({ state }) => state === 'queued').map(({ name }) => name) : [],
  )
}

/** A tier that other fills have used up has no block to wait for, and is looked at again at the chain's usual pace. */
function waitForTier({ chain, origin, open }: EscrowLegs): void {
  if (open.state !== 'done' || open.final) return
  chain.heads.waitFor(open.evidence.blockNumber + confirmationsFor(origin.valueUsd, tierRules(chain.config)) - 1)
}

const budgetPollMs = 10_000

/** No action of ours tells when a payer's own transaction is final. */
function finalityPollMs(origins: readonly Chain[]): number {
  return Math.min(10_000, ...origins.map(({ config }) => 100 * finalitySeconds(config)))
}

/** Escrow on each origin, a fill from the treasury, attestations, and a release; or else a refund. */
class InventorySettler implements Settler {
  private readonly deps: Deps
  private readonly exposure: ExposureLimits
  private readonly closer: Closer

  constructor(deps: Deps) {
    this.deps = deps
    this.exposure = new ExposureLimits(deps)
    this.closer = new Closer(deps)
  }

  opening: Settler['opening'] = (route, funding) => ({
    claims: (funding.by === 'transaction' ? [] : route.origins).map((origin) =>
      openAction(route, funding, origin, requireChain(this.deps.chains, origin.chainId)),
    ),
    simulatedOnly: [fillAction(route, funding, requireChain(this.deps.chains, route.destination.chainId))],
  })

  stakes = stakesAfter

  closures(view: IntentView): Closure[] {
    return closuresFor(this.deps.chains, view, this.closer.unattestedSince(view.intent.route))
  }

  async advance(view: IntentView): Promise<PacedStep> {
    try {
      return await this.nextStep(view)
    } catch (error) {
      const step = await refundsOnly(this.deps.chains, view)
      if (step) return step
      throw error
    }
  }

  private async nextStep(view: IntentView): Promise<PacedStep> {
    const { chains } = this.deps
    const { intent, actions } = view
    const { route } = intent
    const destination = chains.get(route.destination.chainId)
    const sending = actions.get(fillName)
    const fill = await (destination ? readFillLeg(destination, view, sending) : fillOnRetired(chains, view))
    const retired = route.origins.find(({ chainId }) => !chains.has(chainId))
    const lastStep = retired && stepWithoutOrigin(view, retired.chainId, fill)
    if (lastStep) return lastStep

    const isDue = isDoneForGood(fill) || fill.state === 'failed' || intent.progress.awaitingRefund === true
    const isAtStake = isDue || !sending || sending.state === 'queued'
    const origins = route.origins.map((origin) => ({ origin, chain: requireChain(chains, origin.chainId) }))
    const escrows = await Promise.all(
      origins.map(({ chain, origin }) => readEscrowLegs(chain, origin, view, isAtStake)),
    )
    const status = fill.state === 'done' ? 'FILLED' : 'PENDING'
    const progress: Progress = { status, origins: escrows.map(originProgress), fill: evidenceOfLeg(fill) }
    const situation = { ...view, escrows, fill, progress }

    if (fill.state === 'done') {
      // The sender tells of a reorg or of finality, but only for legs that were our own actions.
      const isOurs =
        sending && escrows.every(({ open, close }) => open.state === 'done' && (!fill.final || close.state === 'done'))
      const idleMs = destination && isOurs ? idleWhileMined(destination, actions) : undefined
      return { ...(await this.collect(situation, fill)), drop: needlessCloses(escrows), idleMs }
    }
    const failure = reasonToGiveUp(situation)
    if (failure) return this.refund(situation, failure)
    const unfunded = escrows.some(
      ({ open, close }) => open.state === 'failed' || hasReverted(open) || close.state === 'done',
    )
    if (fill.state === 'unsent')
      return unfunded ? { progress: { ...progress, reverted: true } } : this.startFill(situation)
    // The fill was given up, and a node that lags has not seen why.
    if (intent.progress.awaitingRefund) return { progress: { ...intent.progress, origins: progress.origins } }
    return {
      progress: { ...progress, reverted: hasReverted(fill) || undefined },
      queue: destination ? askForBlock(destination, view, sending) : [],
      drop: unfunded && sending?.state === 'queued' ? [fillName] : [],
    }
  }

  private async startFill(situation: Situation): Promise<PacedStep> {
    const { intent, actions, escrows, progress } = situation
    // Credit is only for an opening on its way: not one that may never be signed, that failed, or that is a user operation.
    const isDoubtful = ({ chain, open }: EscrowLegs): boolean =>
      open.state !== 'done' &&
      (intent.funding.by === 'payer' || actions.get(claimName(chain.id))?.state !== 'sent' || chain.rpc.isDown)
    const dependsOnStranger = ({ chain, open }: EscrowLegs): boolean =>
      open.state === 'done' && !open.final && actions.get(claimName(chain.id))?.outcome?.txHash !== open.evidence.txHash
    const origins = escrows.map(({ chain }) => chain)
    if (escrows.some(isDoubtful) || escrows.some(dependsOnStranger)) {
      lookAhead(this.deps.closuresOn, intent, origins)
      return { progress, idleMs: intent.funding.by === 'transaction' ? finalityPollMs(origins) : undefined }
    }
    const destination = requireChain(this.deps.chains, intent.route.destination.chainId)
    if (!(await canCollect(this.deps.closuresOn, intent.route, destination, origins))) return { progress }
    const room = await this.exposure.ask(situation)
    if (!room) {
      escrows.forEach(waitForTier)
      return { progress, awaitsBlocks: escrows.some(({ open }) => open.state === 'done' && !open.final) }
    }

    // The confirmations were counted from block numbers, which says nothing if a reorg has just replaced the block.
    const standing = escrows.map(({ chain, open }) =>
      open.state === 'done' && !open.final
        ? chain.heads.isCanonical({ ...open.evidence, blockHash: open.blockHash })
        : true,
    )
    if ((await Promise.all(standing)).includes(false)) return { progress, awaitsBlocks: true }
    return { progress, ...room, queue: [fillAction(intent.route, intent.funding, destination)] }
  }

  private async collect(situation: Situation, fill: Done): Promise<Step> {
    const { intent, escrows, progress } = situation
    const { route } = intent
    const unopened = escrows.filter(({ open }) => open.state !== 'done')
    const openings = (
      await Promise.all(unopened.map(({ chain, origin }) => openAgain(situation, chain, origin)))
    ).flat()
    if (!fill.final || openings.length > 0) return { progress, queue: openings }
    // Nothing is filled before its opening is signed, so one that the rows show as dropped is in blocks still unseen.
    const isUnseen = ({ chain }: EscrowLegs): boolean =>
      decisiveAttempt(situation, chain.id)?.state === 'dropped' && (chain.heads.last?.timestamp ?? 0) < route.deadline
    if (
      escrows.every(isOver) &&
      !unopened.some((escrow) => isUnseen(escrow) || mayOpenAgain(situation, escrow.chain))
    ) {
      const unpaid = escrows.filter((escrow) => escrow.ending !== 'released').map((escrow) => escrow.chain.id)
      if (unpaid.length > 0)
        alert(this.deps.log, 'fill-unpaid', { intentId: intent.id, chainIds: unpaid }, 'A fill was not paid for')
      const sales = escrows.flatMap((escrow) => (escrow.ending === 'released' ? sellAction(route, escrow.origin) : []))
      return { progress: { ...progress, status: 'COMPLETED' }, queue: sales }
    }
    // FILLED is on record before any attester is waited for.
    if (this.deps.attest.asksOthers && intent.progress.status !== 'FILLED') return { progress }
    return { progress, queue: await this.closer.releases(route, escrows, fill) }
  }

  private async refund({ intent, actions, escrows, progress }: Situation, failure: Failed): Promise<PacedStep> {
    const { route } = intent
    // The first reason stands: the legs that are withdrawn because of it then fail too.
    const failureReason = intent.progress.failureReason ?? failure.reason
    const reverted = escrows.some(({ open }) => open.state === 'failed' && open.status === 'FAILED')
    if (escrows.every(isOver))
      return {
        progress: { ...progress, status: reverted ? 'FAILED' : failure.status, failureReason },
        drop: needlessCloses(escrows),
      }
    // Belay never took a declined payment on, so a flood of them must not be refunded at the operator's cost.
    const { funding } = intent
    const isDeclined = funding.by === 'transaction' && funding.declined
    const due = await this.closer.refunds(route, escrows)
    const isHeld = isDeclined && due.length > 0 && (await this.deps.overBudget(route)) !== undefined
    return {
      progress: { ...progress, failureReason, awaitingRefund: true },
      queue: isHeld ? [] : due,
      idleMs: isHeld ? budgetPollMs : undefined,
      drop: escrows.map(({ chain }) => claimName(chain.id)).filter((name) => actions.get(name)?.state === 'queued'),
    }
  }
}

export function inventorySettler(deps: Deps): Settler {
  return new InventorySettler(deps)
}
