import { type Chains, requireChain } from '../../chain/evm/chain.ts'
import { sendingName, type Transfer, type TransferProgress, transferOwner } from '../../domain/transfer.ts'
import { rowsJob } from '../../engine/follow-rows.ts'
import { readLeg } from '../../engine/legs.ts'
import type { Trackers } from '../../layers/bridge/bridge.ts'
import type { WarnIfOverdue } from '../../layers/bridge/overdue.ts'
import { alert, type Logger } from '../../runtime/log.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'
import { actionsOf } from '../../store/actions.ts'
import type { Database } from '../../store/database.ts'
import { toJson } from '../../store/json.ts'
import { advanceTransfer, openTransferIds, readTransfer } from '../../store/rebalancing.ts'

type Deps = { db: Database; chains: Chains; trackers: Trackers; warnIfOverdue: WarnIfOverdue; log: Logger }

async function readProgress(deps: Deps, { id, plan, progress, createdAt }: Transfer): Promise<TransferProgress> {
  const action = (await actionsOf(deps.db, transferOwner(id))).find(({ name }) => name === sendingName)
  const leg = await readLeg(action, 'The transfer', async () => undefined)
  if (leg.state === 'failed') return { status: 'failed', failureReason: leg.reason }
  if (leg.state !== 'done') return { status: 'sending' }
  const { evidence: sending, final } = leg
  if (plan.means === 'WRAP') return { status: final ? 'arrived' : 'in-flight', sending }

  const bridgeTransfer = {
    origin: requireChain(deps.chains, plan.from.chainId),
    destination: requireChain(deps.chains, plan.to.chainId),
    logs: action?.outcome?.logs ?? [],
    blockNumber: sending.blockNumber,
    final,
    startedAt: createdAt,
  }
  const found = await deps.trackers[plan.means].track(bridgeTransfer, progress.delivery)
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
export function transfersJob(deps: Deps, intervalMs: number): BackgroundJob {
  return rowsJob({
    name: 'transfers',
    kind: 'transfer',
    log: deps.log,
    intervalMs,
    list: () => openTransferIds(deps.db),
    follow: async ({ id }) => follow(deps, await readTransfer(deps.db, id)),
  })
}
