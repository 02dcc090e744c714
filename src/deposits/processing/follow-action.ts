import { requireChain } from '../../chain/evm/chain.ts'
import { decodeRevert, describeRevert } from '../../chain/evm/revert.ts'
import { type ActionStatus, failedForGood, succeededForGood } from '../../domain/action.ts'
import { type Deposit, depositOwner, type Problem } from '../../domain/deposit.ts'
import { actionsOf } from '../../store/actions.ts'
import type { Reader } from '../../store/database.ts'
import { readCursor, scannedThrough } from '../../store/deposits/cursors.ts'
import type { DepositStep } from '../../store/deposits/steps.ts'
import type { DepositDeps } from '../deps.ts'
import { errorEvent, failedEvent } from '../events.ts'
import { hasCaughtUp } from '../tracing/catch-up.ts'
import { traceFunds } from '../tracing/trace.ts'
import { refunded } from './endings.ts'

export const pullName = 'pull'

export async function actionOf(db: Reader, deposit: Deposit, name?: string): Promise<ActionStatus | undefined> {
  return (await actionsOf(db, depositOwner(deposit.id))).find((action) => action.name === name)
}

export function whyFailed(action: ActionStatus | undefined): string {
  return action?.outcome
    ? describeRevert(action.outcome.reason)
    : (action?.dropReason ?? 'it could not be sent in time')
}

/** The step after a pull has settled. The scanner takes one that worked from here, also one that a stranger submitted ahead of the treasury. */
export async function followPull(
  { db, chains }: DepositDeps,
  deposit: Deposit,
  action: ActionStatus,
): Promise<DepositStep | undefined> {
  if (!(await hasCaughtUp(db, requireChain(chains, deposit.chainId)))) return undefined
  if (scannedThrough(await readCursor(db, deposit.chainId)) < (action.outcome?.blockNumber ?? -1)) return undefined
  const cause = action.outcome?.ok ? 'the token moved another amount' : whyFailed(action)
  const problem: Problem = { code: 'TRANSFER-1', message: `The permit's transfer failed: ${cause}.` }
  const events = [failedEvent(deposit, problem)]
  return { status: 'failed', awaits: null, permitKey: null, detail: { problem }, events }
}

export async function followRefund(
  deps: DepositDeps,
  deposit: Deposit,
  action: ActionStatus,
): Promise<DepositStep | undefined> {
  const { db, chains } = deps
  const { refund } = deposit.detail
  if (!refund) return undefined
  const { outcome } = action
  if (outcome && succeededForGood(action)) return refunded(deposit, refund, outcome)
  if (!failedForGood(action)) return undefined
  const chain = requireChain(chains, deposit.chainId)
  if (!(await hasCaughtUp(db, chain))) return undefined
  if (await traceFunds(deps, chain, deposit))
    return { status: refund.from, awaits: null, dueAt: Date.now(), detail: { isTraceOnly: true } }
  const wasPaid = outcome && decodeRevert(outcome.reason)?.name === 'AlreadyRefunded'
  const failure = `The refund failed: ${whyFailed(action)}.`
  return {
    status: wasPaid ? 'reconciliation_required' : refund.from,
    awaits: null,
    detail: { refund: { ...refund, failure } },
    events: [errorEvent(deposit, failure)],
  }
}
