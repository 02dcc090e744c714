import { z } from 'zod'
import type { BelayError, ErrorCode } from '../../domain/errors.ts'
import type { Issue } from '../body.ts'
import { shortfallReply } from '../intent-api/liquidity.ts'
import { messageWithField } from '../status.ts'

/** Clients pick their error class by these, and retry only some of them. */
const codes = {
  'invalid-request': 'VALIDATION_ERROR',
  'too-large': 'VALIDATION_ERROR',
  'unsupported-chain': 'VALIDATION_ERROR',
  'unsupported-token': 'VALIDATION_ERROR',
  'unsupported-option': 'UNPROCESSABLE_CONTENT',
  unauthenticated: 'UNAUTHORIZED',
  forbidden: 'FORBIDDEN',
  'not-found': 'NOT_FOUND',
  conflict: 'CONFLICT',
  'insufficient-balance': 'INSUFFICIENT_LIQUIDITY',
  'insufficient-liquidity': 'INSUFFICIENT_LIQUIDITY',
  'missing-approval': 'UNPROCESSABLE_CONTENT',
  'invalid-signature': 'UNPROCESSABLE_CONTENT',
  'simulation-failed': 'SIMULATION_FAILED',
  'no-route': 'UNPROCESSABLE_CONTENT',
  'no-price': 'UNPROCESSABLE_CONTENT',
  'sponsorship-exhausted': 'UNPROCESSABLE_CONTENT',
  'rate-limited': 'TOO_MANY_REQUESTS',
  paused: 'RELAYER_MARKET_UNAVAILABLE',
  'lane-closed': 'RELAYER_MARKET_UNAVAILABLE',
  'chain-unavailable': 'RELAYER_MARKET_UNAVAILABLE',
  'store-unavailable': 'RELAYER_MARKET_UNAVAILABLE',
} as const satisfies Record<ErrorCode, string>

const problemContext = z.object({
  field: z.string().optional(),
  code: z.string().optional().describe('`INSUFFICIENT_SPONSOR_BALANCE` when the sponsorship budget is spent.'),
})
const problems = z.array(z.object({ message: z.string(), context: problemContext }))

export const errorSchema = z.object({
  code: z.enum([...new Set(Object.values(codes)), 'WITHDRAWAL_IN_PROGRESS', 'INTERNAL_ERROR']),
  message: z.string().describe('The field at fault, if there is one, and the cause.'),
  reason: z.string().describe('A finer name for the cause than `code`, such as `missing-approval`.'),
  field: z.string().optional(),
  context: z.record(z.string(), z.unknown()).optional(),
  details: z.union([problems, shortfallReply]).optional(),
  traceId: z.string(),
})

type ErrorBody = z.output<typeof errorSchema>

export function errorBody(error: BelayError | undefined, traceId: string): ErrorBody {
  if (!error) return { code: 'INTERNAL_ERROR', message: 'Internal server error.', reason: 'internal', traceId }
  const { issues, availableIntents, unfillable, ...context } = error.context
  const { field } = error
  const code = context.reason === 'withdrawal-in-progress' ? 'WITHDRAWAL_IN_PROGRESS' : codes[error.code]
  const body: ErrorBody = { code, message: messageWithField(error), reason: error.code, field, context, traceId }
  if (code === 'VALIDATION_ERROR') {
    const listed = (issues as Issue[] | undefined) ?? [{ field, message: error.message }]
    body.details = listed.map((issue) => ({ message: issue.message, context: { field: issue.field || undefined } }))
  }
  // The 2.x SDK knows a sponsor's error by this code.
  if (error.code === 'sponsorship-exhausted')
    body.details = [{ message: error.message, context: { field, code: 'INSUFFICIENT_SPONSOR_BALANCE' } }]
  if (unfillable) body.details = { availableIntents, unfillable } as z.output<typeof shortfallReply>
  return body
}
