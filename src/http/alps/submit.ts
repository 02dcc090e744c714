import { z } from 'zod'
import { decimalId } from '../intent-api/fields.ts'
import { operation } from '../intent-api/operation.ts'
import { digits } from '../intent-api/replies.ts'
import {
  authorizations,
  destinationSignature,
  originSignatures,
  plainSignatures,
  submitOptions,
} from '../intent-api/submit-request.ts'
import { checkEcho } from './echo.ts'

const signedIntentOp = z
  .looseObject({
    nonce: decimalId,
    originSignatures,
    destinationSignature,
    signedAuthorizations: authorizations,
    recipientSignedAuthorizations: authorizations,
    options: submitOptions,
  })
  .describe("Every field of the quote's `intentOp`, unchanged, and the signatures.")

export const submitOperation = operation({
  id: 'submitIntent',
  method: 'post',
  path: '/intent-operations',
  summary: 'Submit a signed quote',
  description:
    'An unknown or expired quote is a 404. Sending the same intent again gives the same reply, and pays once.',
  scope: 'write',
  status: 201,
  body: z.object({ signedIntentOp, options: submitOptions }),
  reply: z.object({ result: z.object({ id: digits, status: z.literal('PENDING') }) }),
  async handle({ projectId, body: { signedIntentOp: signed, options } }, { intake }) {
    const { id } = await intake.submit({
      projectId,
      id: signed.nonce,
      signatures: {
        origins: plainSignatures(signed.originSignatures),
        destination: signed.destinationSignature,
        authorizations: [...(signed.signedAuthorizations ?? []), ...(signed.recipientSignedAuthorizations ?? [])],
      },
      dryRun: options?.dryRun || signed.options?.dryRun,
      checkEcho: (route) => checkEcho(route, signed),
    })
    return { result: { id, status: 'PENDING' as const } }
  },
})
