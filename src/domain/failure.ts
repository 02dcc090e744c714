import { asBelayError } from './errors.ts'

/** An error's message for a person. Drizzle's own quote their parameters, and viem's their whole request. */
export function describeFailure(error: unknown): string {
  const known = asBelayError(error)
  if (known) return known.message
  if (!(error instanceof Error)) return String(error)
  if ('params' in error) return `A query failed: ${describeFailure(error.cause)}`
  const { shortMessage, details } = error as { shortMessage?: string; details?: string }
  return shortMessage ? [shortMessage.split('\n')[0], details].filter(Boolean).join(' ') : error.message
}
