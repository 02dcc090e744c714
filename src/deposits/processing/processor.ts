import { requireChain } from '../../chain/evm/chain.ts'
import { isSettled } from '../../domain/action.ts'
import { type Deposit, depositOwner } from '../../domain/deposit.ts'
import { asBelayError, hasCode } from '../../domain/errors.ts'
import { ownerOf } from '../../domain/intent.ts'
import { followerJob } from '../../engine/follower/follower.ts'
import type { Facts, NextStep, Row } from '../../engine/follower/kind.ts'
import { longestListGapMs } from '../../engine/follower/schedule.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'
import { onActionChange } from '../../store/actions.ts'
import { findDeposit } from '../../store/deposits/search.ts'
import { applyStep, type DepositStep, depositTopic } from '../../store/deposits/steps.ts'
import { awaitingDeposits, type DepositRef, dueDeposits } from '../../store/deposits/work.ts'
import { intentTopic } from '../../store/intents.ts'
import type { DepositDeps } from '../deps.ts'
import { hasCaughtUp } from '../tracing/catch-up.ts'
import { failure, heldUp, isWorthWaitingFor } from './failures.ts'
import { actionOf, followPull, followRefund, pullName } from './follow-action.ts'
import { followIntent } from './follow-intent.ts'
import { followTrace } from './follow-trace.ts'
import { Holdups } from './holdups.ts'
import { startDeposit } from './start.ts'

type DepositFacts = Facts & { deposit: Deposit }

const duePerList = 200
const retryMs = 250

async function readDeposit({ db }: DepositDeps, id: string): Promise<DepositFacts | undefined> {
  const deposit = await findDeposit(db, id)
  if (!deposit || (!deposit.awaits && deposit.dueAt === null)) return undefined
  return { deposit, mark: String(deposit.version), subjects: deposit.intentId ? [ownerOf(deposit.intentId)] : [] }
}

async function whenDue(deps: DepositDeps, holdups: Holdups, deposit: Deposit): Promise<DepositStep | undefined> {
  const { chains, config, log } = deps
  let hasFunds = false
  try {
    const { isTraced, isTraceOnly } = deposit.detail
    const chain = isTraced || isTraceOnly ? requireChain(chains, deposit.chainId) : chains.get(deposit.chainId)
    const traced = chain && (await followTrace(deps, chain, deposit))
    if (traced) return traced
    hasFunds = true
    const holdup = holdups.of(deposit)
    if (holdup) return heldUp(deposit, holdup)
    const step = await startDeposit(deps, deposit)
    if (!step) holdups.clear(deposit)
    return step
  } catch (err) {
    const known = asBelayError(err)
    if (known && isWorthWaitingFor(known)) {
      if (!deposit.detail.waitingSince) log.info({ depositId: deposit.id, reason: known.message }, 'A deposit waits')
      holdups.note(deposit, known)
      return heldUp(deposit, known)
    }
    // A deposit that may have been delivered must not be called failed.
    if (!hasFunds) throw err
    log.error({ err, depositId: deposit.id }, 'A deposit met an unexpected error')
    return failure(config.deposits, deposit, { code: 'INTERNAL-1', message: 'An internal error occurred.' })
  }
}

async function commitStep({ db, log }: DepositDeps, deposit: Deposit, step: DepositStep): Promise<void> {
  try {
    const { id: depositId, status, detail } = await db.write((tx) => applyStep(tx, deposit, step))
    if (status !== deposit.status) log.info({ depositId, status, code: detail.problem?.code }, 'Deposit changed')
  } catch (error) {
    if (!hasCode(error, 'conflict')) throw error
  }
}

async function advanceDeposit(deps: DepositDeps, holdups: Holdups, deposit: Deposit): Promise<NextStep> {
  const { db, chains } = deps
  const { awaits, dueAt, detail } = deposit
  const take = (step: DepositStep | undefined, waitMs?: number): NextStep =>
    step ? { commit: () => commitStep(deps, deposit, step) } : { waitMs }
  if (awaits === 'intent') return take(await followIntent(deps, deposit))
  if (awaits) {
    const action = await actionOf(db, deposit, awaits === 'pull' ? pullName : detail.refund?.name)
    if (!action || !isSettled(action)) return {}
    // What is left to wait for is the scan, which gives no signal.
    return take(await (awaits === 'pull' ? followPull : followRefund)(deps, deposit, action), retryMs)
  }
  const earlyMs = (dueAt ?? 0) - Date.now()
  if (earlyMs > 0) return { waitMs: Math.min(earlyMs, longestListGapMs) }
  const chain = chains.get(deposit.chainId)
  if (chain && !(await hasCaughtUp(db, chain))) return { waitMs: retryMs }
  return take(await whenDue(deps, holdups, deposit), retryMs)
}

async function listDeposits({ db }: DepositDeps, setAside: number): Promise<Row[]> {
  const [awaiting, due] = await Promise.all([
    awaitingDeposits(db),
    dueDeposits(db, Date.now() + longestListGapMs, duePerList + setAside),
  ])
  // One account's deposits advance one at a time, as they share its balance.
  const rowOf = ({ id, projectId, chainId, account, version }: DepositRef, isBehind = false): Row => ({
    id,
    projectId,
    chainId,
    group: `${chainId}:${account}`,
    mark: isBehind ? 'behind its intent' : String(version),
  })
  return [...awaiting.map((ref) => rowOf(ref, ref.isBehindIntent)), ...due.map((ref) => rowOf(ref))]
}

/** Follows every open deposit. */
export function processorJob(deps: DepositDeps): BackgroundJob {
  const { db, log } = deps
  const holdups = new Holdups()
  return followerJob<Row, DepositFacts>({
    name: 'deposits',
    noun: 'deposit',
    log,
    intervalMs: retryMs,
    mostAtOnceOnChain: 16,
    wakeOn: (wake) => [
      db.listen(depositTopic, (id) => {
        wake.subject(id)
        wake.list()
      }),
      db.listen(intentTopic, (id) => wake.subject(ownerOf(id))),
      onActionChange(db, depositOwner, wake.subject),
    ],
    list: (setAside) => listDeposits(deps, setAside),
    read: ({ id }) => readDeposit(deps, id),
    advance: ({ deposit }) => advanceDeposit(deps, holdups, deposit),
  })
}
