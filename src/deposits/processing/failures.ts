import type { DepositsConfig } from '../../config/deposits.ts'
import type { Deposit, DepositErrorCode, Problem } from '../../domain/deposit.ts'
import { asBelayError, type BelayError, type ErrorCode, hasCode, isTransient } from '../../domain/errors.ts'
import type { DepositStep } from '../../store/deposits/steps.ts'
import { byToken, errorEvent, failedEvent } from '../events.ts'

const hourMs = 3_600_000
const longestDelayMs = 24 * hourMs
/** Each costs the operator gas that nobody pays for, and a recipient that reverted twice will do so again. */
const mostReverts = 3
const shortestWaitMs = 500
const longestWaitMs = 60_000
const notRetried: DepositErrorCode[] = ['BRIDGE-6', 'BALANCE-1', 'TOKEN-1', 'TRANSFER-1']

const codeByError: Partial<Record<ErrorCode, DepositErrorCode>> = {
  'no-route': 'BRIDGE-6',
  'unsupported-chain': 'BRIDGE-6',
  'unsupported-option': 'BRIDGE-6',
  'invalid-request': 'BRIDGE-6',
  'unsupported-token': 'TOKEN-1',
  'no-price': 'BRIDGE-2',
  'insufficient-liquidity': 'BRIDGE-2',
  'sponsorship-exhausted': 'SPONSORSHIP-1',
}

export function problemOf({ code, message }: BelayError): Problem {
  // The balance was checked before, so it is the fees that the deposit does not cover, and those change.
  if (code === 'insufficient-balance') return { code: 'BRIDGE-2', message: 'The deposit does not cover its fees.' }
  return { code: codeByError[code] ?? 'BRIDGE-1', message }
}

/** A failure is reported for each intent, and otherwise only when its code changes. */
export function failure(config: DepositsConfig, deposit: Deposit, problem: Problem, intentId?: string): DepositStep {
  const { failures, reverts = 0 } = deposit.detail
  const isRetried = failures < config.retries && reverts < mostReverts && !notRetried.includes(problem.code)
  const isNews = intentId !== undefined || deposit.status !== 'failed' || deposit.detail.problem?.code !== problem.code
  const internal = problem.code === 'INTERNAL-1' ? [errorEvent(deposit, problem.message)] : []
  return {
    status: 'failed',
    awaits: null,
    dueAt: isRetried ? Date.now() + Math.min(hourMs, config.retryDelayMs * 2 ** failures) : null,
    detail: { problem, failures: failures + 1, waitingSince: undefined },
    events: isNews ? [failedEvent(deposit, problem, intentId), ...internal] : [],
  }
}

/** The project's budget is spent. The deposit is quoted again for a day, ever less often. */
export function delay(config: DepositsConfig, deposit: Deposit, problem: Problem): DepositStep {
  const now = Date.now()
  const { delayedSince = now } = deposit.detail
  if (now - delayedSince > longestDelayMs) return { ...failure(config, deposit, problem), dueAt: null }
  const data = { ...byToken(deposit), reason: problem.message, errorCode: 'SPONSORSHIP-1' } as const
  return {
    status: 'delayed',
    dueAt: now + Math.max(config.retryDelayMs, Math.min(hourMs / 12, Math.round((now - delayedSince) / 4))),
    detail: { problem, delayedSince },
    events: deposit.detail.delayedSince === undefined ? [{ type: 'deposit-delayed', data }] : [],
  }
}

/** Looks again ever less often, and never before `leastMs`. */
export function wait({ detail: { waitingSince = Date.now() } }: Deposit, leastMs = 0): DepositStep {
  const paceMs = Math.min(longestWaitMs, (Date.now() - waitingSince) / 4)
  return { dueAt: Date.now() + Math.ceil(Math.max(shortestWaitMs, paceMs, leastMs)), detail: { waitingSince } }
}

function retryAfterMs(error: unknown): number {
  return Math.min(hourMs, Number(asBelayError(error)?.context.retryAfterSeconds ?? 0) * 1000)
}

/** It ends without anyone's help, so it uses up no retry. */
export function isWorthWaitingFor(error: unknown): boolean {
  return isTransient(error) || retryAfterMs(error) > 0
}

/** After a day behind a closed lane, a budget or a cap, it shows as failed so that it can be refunded. It still waits. */
export function heldUp(deposit: Deposit, error: BelayError): DepositStep {
  const step = wait(deposit, retryAfterMs(error))
  const isOverdue = Date.now() - (deposit.detail.waitingSince ?? Date.now()) > longestDelayMs
  if (!isOverdue || deposit.status !== 'pending' || !hasCode(error, 'lane-closed', 'rate-limited')) return step
  const problem: Problem = { code: 'BRIDGE-2', message: error.message }
  return { ...step, status: 'failed', detail: { ...step.detail, problem }, events: [failedEvent(deposit, problem)] }
}
