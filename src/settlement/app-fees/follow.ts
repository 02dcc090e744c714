import { toFunctionSelector } from 'viem'
import { describeRevert } from '../../chain/revert.ts'
import { type ActionStatus, isSettled } from '../../domain/action.ts'
import type { Logger } from '../../runtime/log.ts'
import { type Duty, loopDuty } from '../../runtime/loop.ts'
import { actionsOf, outcomesTopic } from '../../store/actions.ts'
import { closeWithdrawal, pendingWithdrawals, type WithdrawalEnd, withdrawalOwner } from '../../store/app-fees.ts'
import type { Database } from '../../store/database.ts'

const alreadyDone = toFunctionSelector('AlreadyDone(bytes32)')

function endOf({ outcome }: ActionStatus): WithdrawalEnd {
  if (!outcome) return { status: 'FAILED', failureReason: 'The payment could not be sent.' }
  const { ok, reason, blockNumber, txHash } = outcome
  // The treasury refuses a second success, so that refusal means that an earlier transaction paid.
  if (ok || reason.startsWith(alreadyDone)) return { status: 'COMPLETED', blockNumber, txHash: ok ? txHash : undefined }
  return { status: 'FAILED', failureReason: `The payment failed: ${describeRevert(reason)}` }
}

/** Closes each withdrawal once its payment is beyond any reorg. */
export function withdrawalsDuty(db: Database, log: Logger): Duty {
  return loopDuty({
    name: 'app-fee-withdrawals',
    log,
    intervalMs: 5000,
    wakeOn: (wake) => [db.listen(outcomesTopic, wake)],
    async pass() {
      for (const withdrawal of await pendingWithdrawals(db)) {
        const [payment] = await actionsOf(db, withdrawalOwner(withdrawal.id))
        if (!payment || !isSettled(payment)) continue
        const end = endOf(payment)
        await closeWithdrawal(db, withdrawal, end)
        if (end.status === 'FAILED')
          log.warn({ withdrawalId: withdrawal.id, ...end }, 'A withdrawal of app fees failed')
      }
    },
  })
}
