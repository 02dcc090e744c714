import type { Hex } from 'viem'
import { type Chains, requireChain } from '../../chain/chain.ts'
import { isCanonical } from '../../chain/receipts.ts'
import type { Config } from '../../config/schema.ts'
import type { NewAction } from '../../domain/action.ts'
import { claimOf } from '../../domain/ids.ts'
import type { OriginProgress, Progress } from '../../domain/intent.ts'
import type { Route } from '../../domain/route.ts'
import { alert, type Logger } from '../../runtime/log.ts'
import type { Step } from '../../store/intent-steps.ts'
import type { Attestations } from '../attestation/collect.ts'
import { claimName, fillDeadlineMs } from '../claim-calls.ts'
import { readFillLeg } from '../fill-leg.ts'
import { type Done, evidenceOfLeg, type Failed, isDoneForGood, type Leg } from '../legs.ts'
import type { IntentView, Settler } from '../settler.ts'
import { closeAction, fillAction, fillName, openAction, sellAction } from './escrow-actions.ts'
import { type EscrowLegs, readEscrowLegs } from './escrow-legs.ts'
import { ExposureBook } from './exposure-book.ts'
import { mayOpenAgain, openAgain } from './open-attempts.ts'

type Deps = { chains: Chains; credit: Config['credit']; attest: Attestations; log: Logger }
type Situation = IntentView & { escrows: EscrowLegs[]; fill: Leg; progress: Progress }

const longestCloseRetryMs = 3_600_000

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

/** Closing waits for the opening to be final, so that no reorg can put the two in the wrong order. */
function isReadyToClose({ open, close, closeAttempts }: EscrowLegs): boolean {
  if (!isDoneForGood(open)) return false
  if (close.state !== 'failed') return close.state === 'unsent'
  const failedAt = (closeAttempts.at(-1)?.outcome?.timestamp ?? 0) * 1000
  return Date.now() >= failedAt + Math.min(longestCloseRetryMs, 1000 * 2 ** closeAttempts.length)
}

/** Why the fill will never happen, once that is certain. A signed fill may yet be mined, whatever else went wrong. */
function reasonToGiveUp({ intent, escrows, fill }: Situation): Failed | undefined {
  if (fill.state === 'underway' || fill.state === 'done') return undefined
  const failure = [...escrows.map((escrow) => escrow.open), fill].find((leg) => leg.state === 'failed')
  if (failure) return failure
  // Once a refund is under way the decision stands, even on a worker whose clock is behind.
  const tooLate = Date.now() >= fillDeadlineMs(intent.route) || intent.progress.awaitingRefund
  return tooLate ? { state: 'failed', status: 'EXPIRED', reason: 'The fill deadline passed.' } : undefined
}

/** Escrow on each origin, a fill from the treasury, attestations, and a release; or else a refund. */
class InventorySettler implements Settler {
  private readonly deps: Deps
  private readonly exposure: ExposureBook

  constructor(deps: Deps) {
    this.deps = deps
    this.exposure = new ExposureBook(deps.chains, deps.credit)
  }

  opening: Settler['opening'] = (route, funding) => ({
    claims: route.origins.map((origin, index) => openAction(route, funding, origin, index)),
    rehearsals: [fillAction(route, funding, requireChain(this.deps.chains, route.destination.chainId).contracts)],
  })

  observe(view: IntentView): void {
    this.exposure.observe(view)
  }

  async advance(view: IntentView): Promise<Step & { awaitsBlocks?: boolean }> {
    const { chains } = this.deps
    const { intent, actions } = view
    const [fill, escrows] = await Promise.all([
      readFillLeg(requireChain(chains, intent.route.destination.chainId), intent, actions.get(fillName)),
      Promise.all(
        intent.route.origins.map((origin) => readEscrowLegs(requireChain(chains, origin.chainId), origin, view)),
      ),
    ])
    const status = fill.state === 'done' ? 'FILLED' : 'PENDING'
    const progress: Progress = { status, origins: escrows.map(originProgress), fill: evidenceOfLeg(fill) }
    const situation = { intent, actions, escrows, fill, progress }

    if (fill.state === 'done') return this.collect(situation, fill)
    const failure = reasonToGiveUp(situation)
    if (failure) return this.refund(situation, failure)
    if (fill.state === 'unsent') return this.startFill(situation)
    // The fill was given up, and a node that lags has not seen why.
    if (intent.progress.awaitingRefund) return { progress: intent.progress }
    const unfunded =
      escrows.some((escrow) => escrow.open.state === 'failed') && actions.get(fillName)?.state === 'queued'
    return { progress, drop: unfunded ? [fillName] : [] }
  }

  private async startFill(situation: Situation): Promise<Step & { awaitsBlocks?: boolean }> {
    const { intent, actions, escrows, progress } = situation
    // Credit is only for an opening on its way: not one that may never be signed, that failed, or that is a user operation.
    const isDoubtful = ({ chain, open }: EscrowLegs): boolean =>
      open.state !== 'done' &&
      (intent.funding.by === 'payer' || actions.get(claimName(chain.id))?.state !== 'sent' || chain.rpc.isDown)
    const restsOnStranger = ({ chain, open }: EscrowLegs): boolean =>
      open.state === 'done' && !open.final && actions.get(claimName(chain.id))?.outcome?.txHash !== open.evidence.txHash
    if (escrows.some(isDoubtful) || escrows.some(restsOnStranger)) return { progress }
    if (!this.exposure.admit(situation))
      return { progress, awaitsBlocks: escrows.some(({ open }) => open.state === 'done' && !open.final) }

    // The confirmations were counted from block numbers, which says nothing if a reorg has just replaced the block.
    const standing = escrows.map(({ chain, open }) =>
      open.state === 'done' && !open.final ? isCanonical(chain, { ...open.evidence, blockHash: open.blockHash }) : true,
    )
    if ((await Promise.all(standing)).includes(false)) return { progress, awaitsBlocks: true }
    const { contracts } = requireChain(this.deps.chains, intent.route.destination.chainId)
    return { progress, queue: [fillAction(intent.route, intent.funding, contracts)] }
  }

  private async collect(situation: Situation, fill: Done): Promise<Step> {
    const { intent, escrows, progress } = situation
    const { route } = intent
    const unopened = escrows.filter(({ open }) => open.state !== 'done')
    const openings = (
      await Promise.all(unopened.map(({ chain, origin }) => openAgain(situation, chain, origin)))
    ).flat()
    if (!fill.final || openings.length > 0) return { progress, queue: openings }
    if (escrows.every(isOver) && !unopened.some(({ chain }) => mayOpenAgain(situation, chain))) {
      const unpaid = escrows.filter((escrow) => escrow.ending !== 'released').map((escrow) => escrow.chain.id)
      if (unpaid.length > 0)
        alert(this.deps.log, 'fill-unpaid', { intentId: intent.id, chainIds: unpaid }, 'A fill was not paid for')
      const sales = escrows.flatMap((escrow) => (escrow.ending === 'released' ? sellAction(route, escrow.origin) : []))
      return { progress: { ...progress, status: 'COMPLETED' }, queue: sales }
    }
    // FILLED is on record before any attester is waited for.
    if (this.deps.attest.asksOthers && intent.progress.status !== 'FILLED') return { progress }
    const queue: NewAction[] = []
    for (const escrow of escrows.filter(isReadyToClose)) {
      const claim = claimOf(route, escrow.origin)
      const attestations = await this.deps.attest.collect(claim, {
        originChainId: escrow.chain.id,
        destinationChainId: route.destination.chainId,
        fillId: claim.fillId,
        txHash: fill.evidence.txHash,
      })
      if (attestations) queue.push(this.close(route, escrow, attestations))
    }
    return { progress, queue }
  }

  private close(route: Route, escrow: EscrowLegs, attestations?: Hex[]): NewAction {
    if (escrow.close.state === 'failed') {
      const facts = { intentId: route.id, chainId: escrow.chain.id, reason: escrow.close.reason }
      alert(this.deps.log, 'escrow-not-closing', facts, 'A release or a refund failed and is tried again')
    }
    return closeAction(route, escrow, claimOf(route, escrow.origin), attestations)
  }

  private refund({ intent, actions, escrows, progress }: Situation, failure: Failed): Step {
    const { route } = intent
    // The first reason stands: the legs that are withdrawn because of it then fail too.
    const failureReason = intent.progress.failureReason ?? failure.reason
    const reverted = escrows.some(({ open }) => open.state === 'failed' && open.status === 'FAILED')
    if (escrows.every(isOver))
      return { progress: { ...progress, status: reverted ? 'FAILED' : failure.status, failureReason } }
    return {
      progress: { ...progress, failureReason, awaitingRefund: true },
      queue: escrows.filter(isReadyToClose).map((escrow) => this.close(route, escrow)),
      drop: escrows.map(({ chain }) => claimName(chain.id)).filter((name) => actions.get(name)?.state === 'queued'),
    }
  }
}

export function inventorySettler(deps: Deps): Settler {
  return new InventorySettler(deps)
}
