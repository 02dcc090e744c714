import { toFunctionSelector } from 'viem'
import { type Chain, type Chains, requireChain } from '../../chain/evm/chain.ts'
import { describeRevert } from '../../chain/evm/revert.ts'
import { type ActionStatus, isSettled } from '../../domain/action.ts'
import { followerJob } from '../../engine/follower/follower.ts'
import type { Facts } from '../../engine/follower/kind.ts'
import type { Logger } from '../../runtime/log.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'
import { actionsOf, onActionChange } from '../../store/actions.ts'
import {
  closeWithdrawal,
  findWithdrawal,
  pendingWithdrawals,
  type Withdrawal,
  type WithdrawalEnd,
  withdrawalOwner,
} from '../../store/app-fees.ts'
import type { Database } from '../../store/database.ts'
import { transferIn, valueInMicros } from './payment.ts'

const alreadyDone = toFunctionSelector('AlreadyDone(bytes32)')

async function endOf(chain: Chain, withdrawal: Withdrawal, { outcome }: ActionStatus): Promise<WithdrawalEnd> {
  if (!outcome) return { status: 'FAILED', failureReason: 'The payment could not be sent.' }
  const { ok, reason, blockNumber, txHash, logs = [] } = outcome
  // The treasury refuses a second success, so that refusal means that an earlier transaction paid.
  if (!ok && !reason.startsWith(alreadyDone))
    return { status: 'FAILED', failureReason: `The payment failed: ${describeRevert(reason)}` }
  const completed = { status: 'COMPLETED', blockNumber, txHash: ok ? txHash : undefined } as const
  const paid = transferIn(logs, withdrawal.treasury)
  if (!paid || (paid.token === withdrawal.token && paid.amount === withdrawal.amount)) return completed
  return {
    ...completed,
    instead: { ...paid, valueMicros: (await valueInMicros(chain, paid)) ?? withdrawal.valueMicros },
  }
}

/** Closes each withdrawal once its payment is beyond any reorg. */
export function withdrawalsJob({ db, chains, log }: { db: Database; chains: Chains; log: Logger }): BackgroundJob {
  return followerJob<Pick<Withdrawal, 'id' | 'projectId'>, Facts & { withdrawal: Withdrawal }>({
    name: 'app-fee-withdrawals',
    noun: 'withdrawal',
    log,
    intervalMs: 5000,
    wakeOn: (wake) => [
      onActionChange(db, withdrawalOwner, wake.subject),
      onActionChange(db, withdrawalOwner, wake.list),
    ],
    list: () => pendingWithdrawals(db),
    async read({ projectId, id }) {
      const withdrawal = await findWithdrawal(db, projectId, id)
      return withdrawal?.status === 'PENDING' ? { withdrawal } : undefined
    },
    async advance({ withdrawal }) {
      const chain = requireChain(chains, withdrawal.chainId)
      const [payment] = await actionsOf(db, withdrawalOwner(withdrawal.id))
      if (!payment || !isSettled(payment)) return {}
      const end = await endOf(chain, withdrawal, payment)
      return {
        async commit() {
          await closeWithdrawal(db, withdrawal, end)
          if (end.status === 'FAILED')
            log.warn({ withdrawalId: withdrawal.id, ...end }, 'A withdrawal of app fees failed')
        },
      }
    },
  })
}
