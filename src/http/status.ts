import type { BelayError, ErrorCode } from '../domain/errors.ts'

/** The HTTP status of each refusal, unless a surface's own contract says otherwise. */
export const statusByCode = {
  'invalid-request': 400,
  'too-large': 413,
  'unsupported-chain': 400,
  'unsupported-token': 400,
  'unsupported-option': 422,
  unauthenticated: 401,
  forbidden: 403,
  'not-found': 404,
  conflict: 409,
  'insufficient-balance': 422,
  'insufficient-liquidity': 422,
  'missing-approval': 422,
  'invalid-signature': 422,
  'simulation-failed': 422,
  'no-route': 422,
  'no-price': 422,
  'sponsorship-exhausted': 422,
  'rate-limited': 429,
  paused: 503,
  'lane-closed': 503,
  'chain-unavailable': 503,
  'store-unavailable': 503,
} as const satisfies Record<ErrorCode, number>

/** The headers that go with a refusal. */
export function retryHeaders(error: BelayError): Record<string, string> {
  const status = statusByCode[error.code]
  return status === 429 || status === 503 ? { 'retry-after': String(error.context.retryAfterSeconds ?? 1) } : {}
}

/** The message, led by the field that it is about. */
export function messageWithField({ field, message }: BelayError): string {
  return field ? `${field}: ${message}` : message
}
