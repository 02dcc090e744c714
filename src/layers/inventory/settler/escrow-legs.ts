import type { Hex } from 'viem'
import type { Chain } from '../../../chain/evm/chain.ts'
import { type ActionStatus, closesEscrow, failedForGood, succeeded } from '../../../domain/action.ts'
import type { ChainId } from '../../../domain/chain-id.ts'
import type { Evidence } from '../../../domain/intent.ts'
import type { EscrowStatus } from '../../../domain/order.ts'
import type { OriginPlan, Route } from '../../../domain/route.ts'
import {
  blockSince,
  type Done,
  earliestBlock,
  evidenceOfLeg,
  findEvent,
  foundOnce,
  type Leg,
  legOfLog,
  readLeg,
  timeOn,
} from '../../../engine/legs.ts'
import type { IntentView } from '../../../engine/settler.ts'
import type { Deployment } from '../../../protocol/deployment.ts'
import { deploymentOn } from '../../../protocol/deployments.ts'
import { routeEscrowId } from '../../../protocol/orders.ts'
import { decisiveAttempt } from './open-attempts.ts'

export type Ending = 'released' | 'refunded'

/** An escrow's two legs. Closing is tried again under a new name for as long as it fails. */
export type EscrowLegs = {
  chain: Chain
  origin: OriginPlan
  open: Leg
  close: Leg
  /** How it ended, once `close` is done. */
  ending: Ending | undefined
  closeAttempts: ActionStatus[]
}

export function closeAttemptsOn({ actions }: IntentView, chainId: ChainId): ActionStatus[] {
  return [...actions.values()].filter((action) => action.chainId === chainId && closesEscrow(action))
}

/** `isAtStake` says that the fill is still to be signed or has met its fate, so that the next step rests on the escrow. */
export async function readEscrowLegs(
  chain: Chain,
  origin: OriginPlan,
  view: IntentView,
  isAtStake: boolean,
): Promise<EscrowLegs> {
  const { intent, inherited = false } = view
  const { route } = intent
  const known = intent.progress.origins.find((entry) => entry.chainId === chain.id)
  const deployment = deploymentOn(chain, route.contractVersion)
  const escrowId = (): Hex => routeEscrowId(route, origin)
  const eventLeg = (event: 'opened' | Ending, fromBlock?: number): Promise<Done | undefined> =>
    foundOnce(route, `${event}:${chain.id}`, async () => {
      const filter = deployment.filterFor(event, escrowId())
      const seen = { opened: known?.claim, released: known?.release, refunded: known?.refund }[event]
      const log = await findEvent(chain, filter, fromBlock ?? (await earliestBlock(chain, intent.createdAt, seen)))
      return legOfLog(chain, log, seen)
    })
  const statusAfter = async (evidence: Evidence | undefined): Promise<EscrowStatus> =>
    deployment.escrowStatus(escrowId(), await blockSince(chain, evidence))

  const claim = decisiveAttempt(view, chain.id)
  const openedOnChain = (): Promise<Done | undefined> =>
    foundOnce(route, `opened:${chain.id}`, async () =>
      (await statusAfter(claim?.outcome ?? known?.claim)) === 'none' ? undefined : eventLeg('opened'),
    )
  const open =
    intent.funding.by === 'transaction'
      ? ((await openedOnChain()) ?? (await undonePayment(deployment, route, escrowId())))
      : await readLeg(
          intent.funding.by === 'payer' ? judgedByLogs(claim, deployment, escrowId()) : claim,
          `Taking the funds on chain ${chain.id}`,
          openedOnChain,
          inherited,
        )

  const closeAttempts = closeAttemptsOn(view, chain.id)
  const attempt = closeAttempts.at(-1)
  const knownEnd = known?.release ?? known?.refund
  let ending: Ending | undefined = attempt && (attempt.kind === 'release' ? 'released' : 'refunded')
  const closedOtherwise = async (): Promise<Done | undefined> => {
    const status = await statusAfter(attempt?.outcome ?? knownEnd)
    if (status !== 'released' && status !== 'refunded') return undefined
    ending = status
    return eventLeg(status, evidenceOfLeg(open)?.blockNumber)
  }
  // From the refund time on anyone may have closed it, whatever our own attempt is doing. So may an earlier run.
  const mayHaveHistory = inherited || intent.funding.by === 'transaction'
  const mayBeClosed =
    open.state === 'done' &&
    !succeeded(attempt) &&
    (timeOn(chain) >= route.terms.refundAfter || (mayHaveHistory && isAtStake && !attempt))
  const seemsClosed =
    (knownEnd !== undefined && (mayBeClosed || !attempt)) ||
    (mayBeClosed && (await deployment.escrowStatus(escrowId())) !== 'open')
  const close =
    (seemsClosed && (await closedOtherwise())) ||
    (await readLeg(attempt, `Closing the escrow on chain ${chain.id}`, closedOtherwise))
  return { chain, origin, open, close, ending: close.state === 'done' ? ending : undefined, closeAttempts }
}

/** A payment that a reorg undid may be mined again, until a final block is past its deadline. */
async function undonePayment(deployment: Deployment, route: Route, escrowId: Hex): Promise<Leg> {
  const final = await deployment.chain.heads.finalBlock()
  const isOver = final !== undefined && final.timestamp > route.deadline
  return isOver && (await deployment.escrowStatus(escrowId, BigInt(final.number))) === 'none'
    ? { state: 'failed', status: 'EXPIRED', reason: 'A reorg undid the payment, and it was not mined again.' }
    : { state: 'underway' }
}

/** A user operation can revert inside a transaction that succeeds, so only the escrow's own event counts. */
function judgedByLogs(
  action: ActionStatus | undefined,
  deployment: Deployment,
  escrowId: Hex,
): ActionStatus | undefined {
  if (!action?.outcome || failedForGood(action)) return action
  const opened = action.outcome.logs?.some((log) => deployment.isEvent(log, 'opened', escrowId))
  return opened ? action : { ...action, outcome: { ...action.outcome, ok: false } }
}
