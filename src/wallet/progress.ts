import { type Hex, numberToHex } from 'viem'
import { type Chain, requireChain } from '../chain/evm/chain.ts'
import { isFinalBlock } from '../chain/evm/receipts.ts'
import { RpcError } from '../chain/evm/rpc/errors.ts'
import { type ActionStatus, isSettled, type Outcome, succeeded, succeededForGood } from '../domain/action.ts'
import { evmTxHash } from '../domain/address.ts'
import { type ChainId, evmChainId } from '../domain/chain-id.ts'
import { type Intent, isFinal, ownerOf } from '../domain/intent.ts'
import {
  type BundlerPlan,
  type CallProgress,
  type CallStatus,
  type Leg,
  type OperationPlan,
  type Receipt,
  routeOf,
  callStatuses as statuses,
  type WalletCall,
} from '../domain/wallet.ts'
import { claimName } from '../engine/claim-calls.ts'
import { fillName } from '../layers/inventory/settler/escrow-actions.ts'
import { actionsOf } from '../store/actions.ts'
import { findIntentState } from '../store/intents.ts'
import type { WalletDeps } from './deps.ts'
import { executionIn, findExecution } from './execution.ts'
import { costInMicros } from './policies.ts'
import { describeRejection, ownerOfCall } from './send.ts'

export type Reading = {
  progress: CallProgress
  /** What the call cost its policy, where the chain has settled that. */
  spentMicros?: number
  /** Someone else's transaction ran it, so no action of ours will tell when that is final. */
  awaitsFinality?: boolean
}

function onOneChain(
  { chainId }: WalletCall,
  status: CallStatus,
  receipt?: Receipt,
  failureReason?: string,
): CallProgress {
  return { status, origin: { chainId, status, receipt }, failureReason }
}

function receiptOf({ ok, txHash, blockHash, blockNumber, gasUsed, logs = [] }: Outcome): Receipt {
  return { ok, txHash, blockHash, blockNumber, gasUsed, logs }
}

function whyUnsent({ dropReason }: ActionStatus): string {
  return dropReason ? `It was not sent: ${dropReason}.` : 'It could not be sent before it expired.'
}

async function readOperation(
  chain: Chain,
  call: WalletCall,
  plan: OperationPlan | BundlerPlan,
  action: ActionStatus,
): Promise<Reading> {
  const own = action.outcome && executionIn(action.outcome, plan)
  const execution = own ?? (isSettled(action) ? await findExecution(chain, plan) : undefined)
  if (!execution && !isSettled(action)) return { progress: onOneChain(call, statuses.pending) }
  if (!execution) {
    const reason = action.outcome ? describeRejection(action.outcome.reason) : whyUnsent(action)
    return { progress: onOneChain(call, statuses.notIncluded, undefined, reason) }
  }
  const { receipt, failureReason, unpaidWei } = execution
  if (!(own ? action.state === 'final' : await isFinalBlock(chain, receipt)))
    return {
      progress: onOneChain(call, receipt.ok ? statuses.mined : statuses.minedReverted, receipt, failureReason),
      awaitsFinality: !own,
    }
  return {
    progress: onOneChain(call, receipt.ok ? statuses.confirmed : statuses.reverted, receipt, failureReason),
    spentMicros: call.hold ? costInMicros(unpaidWei, call.hold) : 0,
  }
}

/** A node that has pruned the block's state is asked for the newest. */
function codeAt(chain: Chain, { sender }: WalletCall, blockNumber: number): Promise<Hex> {
  return chain.rpc.request('eth_getCode', [sender, numberToHex(blockNumber)]).catch((error: unknown) => {
    if (!(error instanceof RpcError)) throw error
    return chain.rpc.request('eth_getCode', [sender, 'latest'])
  })
}

const staleAuthorization = "The authorization's nonce was used first."

/** A transaction skips a stale authorization in silence, so only the account's code tells. */
async function readUndelegation(chain: Chain, call: WalletCall, action: ActionStatus): Promise<Reading> {
  const { outcome } = action
  if (!isSettled(action)) return { progress: onOneChain(call, statuses.pending) }
  if (!outcome)
    return { progress: onOneChain(call, statuses.notIncluded, undefined, whyUnsent(action)), spentMicros: 0 }
  const progress =
    (await codeAt(chain, call, outcome.blockNumber)) === '0x'
      ? onOneChain(call, statuses.confirmed, receiptOf(outcome))
      : onOneChain(call, statuses.notIncluded, undefined, staleAuthorization)
  return { progress, spentMicros: call.hold?.micros }
}

/** What an early answer rests on. The code is read once for a block, however long finality takes. */
async function readMinedUndelegation(chain: Chain, call: WalletCall, outcome: Outcome): Promise<CallProgress> {
  const { progress } = call
  if (progress.failureReason || progress.origin.receipt?.blockHash === outcome.blockHash) return progress
  return (await codeAt(chain, call, outcome.blockNumber)) === '0x'
    ? onOneChain(call, statuses.mined, receiptOf(outcome))
    : onOneChain(call, statuses.pending, undefined, staleAuthorization)
}

function deliveryLeg(chainId: number, fill: ActionStatus | undefined): Leg {
  const outcome = succeeded(fill)
  if (!outcome) return { chainId, status: statuses.pending }
  return { chainId, status: succeededForGood(fill) ? statuses.confirmed : statuses.mined, receipt: receiptOf(outcome) }
}

/** What follows a confirmed origin: the fill, or the refund. */
function acrossChains(
  { origin }: CallProgress,
  { progress, destinationChainId }: Pick<Intent, 'progress'> & { destinationChainId: ChainId },
  fill: ActionStatus | undefined,
): CallProgress {
  const chainId = evmChainId(destinationChainId)
  const delivery = deliveryLeg(chainId, fill)
  if (delivery.status === statuses.confirmed || progress.status === 'COMPLETED')
    return { status: statuses.confirmed, origin, destination: { ...delivery, status: statuses.confirmed } }
  const { failureReason } = progress
  if (!isFinal(progress.status)) return { status: statuses.crossing, origin, destination: delivery, failureReason }
  const destination = { chainId, status: statuses.notIncluded }
  const refund = progress.origins[0]?.refund
  if (refund)
    return { status: statuses.refunded, origin, destination, failureReason, refundTxHash: evmTxHash(refund.txHash) }
  const stranded = 'The escrow was opened after the swap had ended. Anyone can refund it from its refund time.'
  return { status: statuses.reverted, origin, destination, failureReason: stranded }
}

/** What the chains say of a sent call. It writes nothing. */
export async function readProgress({ db, chains, config }: WalletDeps, call: WalletCall): Promise<Reading> {
  const chain = requireChain(chains, call.chainId)
  const route = routeOf(call)
  // The intent is read first, so that the actions are at least as new as the status that rests on them.
  const intent = route && (await findIntentState(db, route.id))
  const actions = await actionsOf(db, route ? ownerOf(route.id) : ownerOfCall(call))
  const action = route ? actions.find(({ name }) => name === claimName(chain.id)) : actions[0]
  if (!action) return { progress: call.progress }
  const answersEarly = config.wallet.confirmations !== undefined
  if (call.plan.type === 'delegation')
    return answersEarly && action.state === 'mined' && action.outcome
      ? { progress: await readMinedUndelegation(chain, call, action.outcome) }
      : readUndelegation(chain, call, action)
  const reading = await readOperation(chain, call, call.plan, action)
  if (!intent) return reading
  const { progress } = reading
  const fill = actions.find(({ name }) => name === fillName)
  if (progress.status === statuses.confirmed) return { ...reading, progress: acrossChains(progress, intent, fill) }
  if (progress.status !== statuses.mined || !answersEarly) return reading
  return {
    ...reading,
    progress: { ...progress, destination: deliveryLeg(evmChainId(intent.destinationChainId), fill) },
  }
}
