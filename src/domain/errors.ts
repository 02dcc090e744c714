export type ErrorCode =
  | 'invalid-request'
  | 'too-large'
  | 'unsupported-chain'
  | 'unsupported-token'
  /** An option that Belay understands and cannot honour. */
  | 'unsupported-option'
  | 'unauthenticated'
  | 'forbidden'
  | 'not-found'
  | 'conflict'
  | 'insufficient-balance'
  | 'insufficient-liquidity'
  | 'missing-approval'
  | 'invalid-signature'
  | 'simulation-failed'
  | 'no-route'
  /** A price is stale or missing, or a pool is far from it. */
  | 'no-price'
  | 'sponsorship-exhausted'
  | 'rate-limited'
  | 'paused'
  /** What is asked could not be sent, filled or collected now. It opens again by itself. */
  | 'lane-closed'
  | 'chain-unavailable'
  | 'store-unavailable'

type Details = {
  /** The input at fault, as a path such as `tokenRequests[0].amount`. */
  field?: string
  /** Facts for the client, such as `chainId` and `token`. */
  context?: Record<string, unknown>
  cause?: unknown
}

/** A refusal whose message is fit for a client. What nodes and databases said stays in `cause`. */
export class BelayError extends Error {
  override readonly name = 'BelayError'
  readonly code: ErrorCode
  readonly field: string | undefined
  readonly context: Record<string, unknown>

  constructor(code: ErrorCode, message: string, details: Details = {}) {
    super(message, { cause: details.cause })
    this.code = code
    this.field = details.field
    this.context = details.context ?? {}
  }
}

/** The first error in a chain of causes that passes the test. Libraries wrap what their drivers throw. */
export function findCause<Found>(error: unknown, test: (cause: unknown) => cause is Found): Found | undefined {
  for (let cause = error; cause instanceof Error; cause = cause.cause) if (test(cause)) return cause
  return undefined
}

export function asBelayError(error: unknown): BelayError | undefined {
  return findCause(error, (cause) => cause instanceof BelayError)
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): boolean {
  const code = asBelayError(error)?.code
  return code !== undefined && codes.includes(code)
}

/** A fault that says nothing about the row that met it, and ends without anyone's help. */
export function isTransient(error: unknown): boolean {
  return hasCode(error, 'paused', 'lane-closed', 'chain-unavailable', 'store-unavailable', 'rate-limited', 'conflict')
}

export function sponsorshipExhausted(): BelayError {
  const message = "The project's sponsorship budget does not cover this intent."
  return new BelayError('sponsorship-exhausted', message, { field: 'options.sponsorSettings' })
}

export function noFactoryError(chainId: number, factory: string, field: string): BelayError {
  const message = `The account cannot be deployed on chain ${chainId}: its factory ${factory} has no code there.`
  return new BelayError('unsupported-option', message, { field, context: { chainId, factory } })
}
