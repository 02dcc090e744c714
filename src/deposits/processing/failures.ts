import type { DepositsConfig } from '../../config/deposits.ts'
import type { Deposit, DepositErrorCode, Problem } from '../../domain/deposit.ts'
import type { BelayError, ErrorCode } from '../../domain/errors.ts'
import type { DepositStep } from '../../store/deposits/steps.ts'
import { byToken, errorEvent, failedEvent } from '../events.ts'

const hourMs = 3_600_000
const longestDelayMs = 24 * hourMs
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
  const { failures } = deposit.detail
  const isRetried = failures < config.retries && !notRetried.includes(problem.code)
  const isNews = intentId !== undefined || deposit.status !== 'failed' || deposit.detail.problem?.code !== problem.code
  const internal = problem.code === 'INTERNAL-1' ? [errorEvent(deposit, problem.message)] : []
  return {
    status: 'failed',
    awaits: null,
    dueAt: isRetried ? Date.now() + Math.min(hourMs, config.retryDelayMs * 2 ** failures) : null,
    detail: { problem, failures: failures + 1 },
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
