import { type Chains, requireChain } from '../../chain/chain.ts'
import { sendingName, type Transfer, type TransferProgress, transferOwner } from '../../domain/transfer.ts'
import { alert, type Logger } from '../../runtime/log.ts'
import type { Duty } from '../../runtime/loop.ts'
import { actionsOf } from '../../store/actions.ts'
import type { Database } from '../../store/database.ts'
import { toJson } from '../../store/json.ts'
import { advanceTransfer, openTransferIds, readTransfer } from '../../store/rebalancing.ts'
import type { Trackers } from '../bridging/bridge.ts'
import type { WarnIfOverdue } from '../bridging/overdue.ts'
import { rowsDuty } from '../follow-rows.ts'
import { readLeg } from '../legs.ts'

type Deps = { db: Database; chains: Chains; trackers: Trackers; warnIfOverdue: WarnIfOverdue; log: Logger }

async function readProgress(deps: Deps, { id, plan, progress, createdAt }: Transfer): Promise<TransferProgress> {
  const action = (await actionsOf(deps.db, transferOwner(id))).find(({ name }) => name === sendingName)
  const leg = await readLeg(action, 'The transfer', async () => undefined)
  if (leg.state === 'failed') return { status: 'failed', failureReason: leg.reason }
  if (leg.state !== 'done') return { status: 'sending' }
  const { evidence: sending, final } = leg
  if (plan.means === 'WRAP') return { status: final ? 'arrived' : 'in-flight', sending }

  const shipment = {
    origin: requireChain(deps.chains, plan.from.chainId),
    destination: requireChain(deps.chains, plan.to.chainId),
    logs: action?.outcome?.logs ?? [],
    blockNumber: sending.blockNumber,
    final,
    startedAt: createdAt,
  }
  const found = await deps.trackers[plan.means].track(shipment, progress.delivery)
  const sent = { sending, sentForGood: final, reference: found.reference }
  if (found.state === 'delivered')
    return {
      ...sent,
      status: final && found.delivery.final ? 'arrived' : 'in-flight',
      delivery: found.delivery.evidence,
    }
  if (found.state === 'expired' && found.refund) return { ...sent, status: 'refunded', refund: found.refund }
  deps.warnIfOverdue(transferOwner(id), createdAt, found.reference)
  return { ...sent, status: found.state === 'expired' ? 'awaiting-refund' : 'in-flight' }
}

async function follow(deps: Deps, transfer: Transfer): Promise<void> {
  const { treasury } = requireChain(deps.chains, transfer.plan.from.chainId).contracts
  const progress = await readProgress(deps, transfer)
  if (toJson(progress) === toJson(transfer.progress)) return
  const { status, failureReason } = progress
  if (!(await advanceTransfer(deps.db, transfer, progress, treasury)) || status === transfer.progress.status) return
  const facts = { transferId: transfer.id, status, failureReason }
  if (status === 'failed' || status === 'awaiting-refund')
    alert(deps.log, 'rebalancing-failed', facts, 'A rebalancing transfer will not arrive')
  else deps.log.info(facts, 'Transfer changed')
}

/** Runs even with rebalancing turned off, so that transfers from before still come to their end. */
export function transfersDuty(deps: Deps, intervalMs: number): Duty {
  return rowsDuty({
    name: 'transfers',
    kind: 'transfer',
    log: deps.log,
    intervalMs,
    list: () => openTransferIds(deps.db),
    follow: async ({ id }) => follow(deps, await readTransfer(deps.db, id)),
  })
}
