import { type Chains, requireChain } from '../../chain/evm/chain.ts'
import type { ActionStatus } from '../../domain/action.ts'
import {
  openTransferStatuses,
  sendingName,
  type Transfer,
  type TransferProgress,
  transferOwner,
} from '../../domain/transfer.ts'
import { followerJob } from '../../engine/follower/follower.ts'
import type { Facts, Row } from '../../engine/follower/kind.ts'
import { readLeg } from '../../engine/legs.ts'
import type { Trackers } from '../../layers/bridge/bridge.ts'
import type { WarnIfOverdue } from '../../layers/bridge/overdue.ts'
import { alert, type Logger } from '../../runtime/log.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'
import { actionsOf, onActionChange } from '../../store/actions.ts'
import type { Database } from '../../store/database.ts'
import { toJson } from '../../store/json.ts'
import { advanceTransfer, openTransferIds, readTransfer } from '../../store/rebalancing.ts'

type Deps = { db: Database; chains: Chains; trackers: Trackers; warnIfOverdue: WarnIfOverdue; log: Logger }

type TransferFacts = Facts & { transfer: Transfer; action: ActionStatus | undefined }

async function readProgress(deps: Deps, { transfer, action }: TransferFacts): Promise<TransferProgress> {
  const { id, plan, progress, createdAt } = transfer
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

async function record(deps: Deps, transfer: Transfer, progress: TransferProgress): Promise<void> {
  const { treasury } = requireChain(deps.chains, transfer.plan.from.chainId).contracts
  const { status, failureReason } = progress
  if (!(await advanceTransfer(deps.db, transfer, progress, treasury)) || status === transfer.progress.status) return
  const facts = { transferId: transfer.id, status, failureReason }
  if (status === 'failed' || status === 'awaiting-refund')
    alert(deps.log, 'rebalancing-failed', facts, 'A rebalancing transfer will not arrive')
  else deps.log.info(facts, 'Transfer changed')
}

/** Runs even with rebalancing turned off, so that transfers from before still come to their end. */
export function transfersJob(deps: Deps, intervalMs: number): BackgroundJob {
  const { db, chains, log } = deps
  return followerJob<Row, TransferFacts>({
    name: 'transfers',
    noun: 'transfer',
    log,
    intervalMs,
    wakeOn: (wake) => [onActionChange(db, transferOwner, (id) => wake.row({ id }))],
    list: () => openTransferIds(db),
    async read({ id }) {
      const transfer = await readTransfer(db, id)
      if (!openTransferStatuses.some((status) => status === transfer.progress.status)) return undefined
      requireChain(chains, transfer.plan.from.chainId)
      return { transfer, action: (await actionsOf(db, transferOwner(id))).find(({ name }) => name === sendingName) }
    },
    async advance(facts) {
      const progress = await readProgress(deps, facts)
      if (toJson(progress) === toJson(facts.transfer.progress)) return { waitMs: intervalMs }
      return { commit: () => record(deps, facts.transfer, progress) }
    },
  })
}
