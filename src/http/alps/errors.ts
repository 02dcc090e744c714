import { z } from 'zod'
import type { BelayError } from '../../domain/errors.ts'
import type { Issue } from '../body.ts'
import { shortfallReply } from '../intent-api/liquidity.ts'

const problem = z.object({ message: z.string(), context: z.record(z.string(), z.unknown()).optional() })

export const errorSchema = z.object({
  errors: z
    .array(problem)
    .describe('Where SDKs know an error by a fixed text, that comes first, and the field and the cause follow.'),
  traceId: z.string(),
  error: z.literal('INSUFFICIENT_LIQUIDITY').optional().describe('Only for a split, like the three fields below.'),
  message: z.string().optional(),
  ...shortfallReply.partial().shape,
})

/** The exact text by which the 1.x SDK picks an error class. */
function knownText({ code, field, context }: BelayError): string | undefined {
  switch (context.reason) {
    case 'missing-key':
      return 'Authentication is required'
    case 'broken-json':
      return 'entity.parse.failed'
    case 'several-max-out':
      return 'Only one max-out transfer is allowed'
    case 'altered-echo':
      return 'Invalid checksum signature'
  }
  switch (code) {
    case 'too-large':
      return 'entity.too.large'
    case 'unsupported-chain':
      return `Unsupported chain ${context.chainId ?? 'id'}`
    case 'unsupported-token':
      return `Unsupported token ${context.token} for chain ${context.chainId}`
    case 'unauthenticated':
      return 'Invalid API key'
    case 'forbidden':
      return 'Insufficient permissions'
    case 'not-found':
      return field === 'id' || field === 'intentId' ? 'Order bundle not found' : undefined
    case 'insufficient-balance':
      return 'Insufficient balance'
    case 'invalid-signature':
      return 'Invalid bundle signature'
    case 'simulation-failed':
      return 'Bundle simulation failed'
    case 'no-route':
    case 'no-price':
      return 'No Path Found'
    default:
      return undefined
  }
}

/** The core names the fields of a submit as the newest version does. */
function ownField(field: string | undefined): string | undefined {
  return field
    ?.replace(/^signatures\.origin/, 'signedIntentOp.originSignatures')
    .replace(/^signatures\.destination/, 'signedIntentOp.destinationSignature')
    .replace(/^authorizations.*/, 'signedIntentOp.signedAuthorizations')
    .replace(/^intentId$/, 'signedIntentOp.nonce')
}

export function errorBody(error: BelayError | undefined, traceId: string): z.output<typeof errorSchema> {
  if (!error) return { errors: [{ message: 'Internal Server Error' }], traceId }
  const { issues, availableIntents, unfillable, ...facts } = error.context
  const listed = (issues as Issue[] | undefined) ?? [{ field: error.field, message: error.message }]
  const errors: z.output<typeof problem>[] = listed.map((issue) => {
    const field = ownField(issue.field) || undefined
    return {
      message: field ? `${field}: ${issue.message}` : issue.message,
      context: { ...facts, code: error.code, field },
    }
  })
  const text = knownText(error)
  // The SDK crashes on a failed simulation without this list.
  const simulation = error.code === 'simulation-failed' && { error: { simulations: [{ ...facts, success: false }] } }
  if (text) errors.unshift({ message: text, context: { ...errors[0]?.context, cause: error.message, ...simulation } })
  if (!unfillable) return { errors, traceId }
  const shortfall = { availableIntents, unfillable } as z.output<typeof shortfallReply>
  return { errors, traceId, error: 'INSUFFICIENT_LIQUIDITY', message: error.message, ...shortfall }
}
