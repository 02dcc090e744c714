import { type Hex, toEventSelector } from 'viem'
import { type EscrowStatus, escrowAbi, escrowStatuses } from '../../chain/abi/protocol.ts'
import type { Chain } from '../../chain/chain.ts'
import { type ActionStatus, failedForGood } from '../../domain/action.ts'
import { claimOf, escrowIdOf } from '../../domain/ids.ts'
import type { OriginPlan } from '../../domain/route.ts'
import { blockSince, type Done, evidenceOfLeg, findEvent, type Leg, legOfLog, readLeg } from '../legs.ts'
import type { IntentView } from '../settler.ts'
import { decisiveAttempt } from './open-attempts.ts'

export const escrowTopics = {
  open: toEventSelector(escrowAbi.find((item) => item.type === 'event' && item.name === 'Opened') as never),
  released: toEventSelector('Released(bytes32)'),
  refunded: toEventSelector('Refunded(bytes32)'),
} as const

export async function escrowStatusOf(chain: Chain, escrowId: Hex, blockNumber?: bigint): Promise<EscrowStatus> {
  const { escrow } = chain.contracts
  const index = await chain.client.readContract({
    address: escrow,
    abi: escrowAbi,
    functionName: 'statusOf',
    args: [escrowId],
    blockNumber,
  })
  return escrowStatuses[index] as EscrowStatus
}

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

export async function readEscrowLegs(chain: Chain, origin: OriginPlan, view: IntentView): Promise<EscrowLegs> {
  const { intent, actions } = view
  const known = intent.progress.origins.find((entry) => entry.chainId === chain.id)
  const escrowId = (): Hex => escrowIdOf(claimOf(intent.route, origin))
  const eventLeg = async (event: keyof typeof escrowTopics, fromBlock?: number): Promise<Done> => {
    const filter = { address: chain.contracts.escrow, topics: [escrowTopics[event], escrowId()] }
    const log = await findEvent(chain, filter, fromBlock)
    return legOfLog(chain, log, { open: known?.claim, released: known?.release, refunded: known?.refund }[event])
  }

  const statusAfter = async (action: ActionStatus | undefined): Promise<EscrowStatus> =>
    escrowStatusOf(chain, escrowId(), await blockSince(chain, action?.outcome))

  const claim = decisiveAttempt(view, chain.id)
  const open = await readLeg(
    intent.funding.by === 'payer' ? judgedByLogs(claim, chain, escrowId()) : claim,
    `Taking the funds on chain ${chain.id}`,
    async () => ((await statusAfter(claim)) === 'none' ? undefined : eventLeg('open')),
  )

  const closeAttempts = [...actions.values()].filter(
    (action) => action.chainId === chain.id && /^(release|refund):/.test(action.name),
  )
  const attempt = closeAttempts.at(-1)
  let ending: Ending | undefined = attempt && (attempt.name.startsWith('release') ? 'released' : 'refunded')
  const closedOtherwise = async (): Promise<Done | undefined> => {
    const status = await statusAfter(attempt)
    if (status !== 'released' && status !== 'refunded') return undefined
    ending = status
    return eventLeg(status, evidenceOfLeg(open)?.blockNumber)
  }
  // From the refund time on, anyone may have closed it, even if we never tried to.
  const isUpForRefund = !attempt && open.state === 'done' && Date.now() >= intent.route.terms.refundAfter * 1000
  const close =
    (isUpForRefund && (await closedOtherwise())) ||
    (await readLeg(attempt, `Closing the escrow on chain ${chain.id}`, closedOtherwise))
  return { chain, origin, open, close, ending: close.state === 'done' ? ending : undefined, closeAttempts }
}

/** A user operation can revert inside a transaction that succeeds, so only the escrow's own event counts. */
function judgedByLogs(action: ActionStatus | undefined, chain: Chain, escrowId: Hex): ActionStatus | undefined {
  if (!action?.outcome || failedForGood(action)) return action
  const opened = action.outcome.logs?.some(
    ({ address, topics }) =>
      address === chain.contracts.escrow && topics[0] === escrowTopics.open && topics[1] === escrowId,
  )
  return opened ? action : { ...action, outcome: { ...action.outcome, ok: false } }
}
