import { z } from 'zod'
import { BelayError } from '../../domain/errors.ts'
import type { Submission } from '../../engine/intake.ts'
import { decimalId, optional } from '../intent-api/fields.ts'
import { operation } from '../intent-api/operation.ts'
import { digits } from '../intent-api/replies.ts'
import { idParams } from '../intent-api/status.ts'
import {
  authorizations,
  destinationSignature,
  originSignatures,
  plainSignatures,
  submitOptions,
} from '../intent-api/submit-request.ts'

const signed = z.object({
  signatures: z.object({ origin: originSignatures, destination: destinationSignature }),
  authorizations: optional(z.object({ sponsor: authorizations, recipient: authorizations })),
  options: submitOptions,
})

function toSubmission(projectId: string, id: string, body: z.output<typeof signed>): Submission {
  const { sponsor = [], recipient = [] } = body.authorizations ?? {}
  const { origin, destination } = body.signatures
  return {
    projectId,
    id,
    signatures: { origins: plainSignatures(origin), destination, authorizations: [...sponsor, ...recipient] },
    dryRun: body.options?.dryRun,
  }
}

const submitting = {
  method: 'post',
  description:
    'An unknown or expired quote is a 404. Submitting the same intent again gives the same reply, and pays once.',
  scope: 'write',
  status: 201,
  reply: z.object({ intentId: digits }),
} as const

export const submitOperation = operation({
  ...submitting,
  id: 'submitIntent',
  path: '/intents',
  summary: 'Submit a signed quote',
  body: signed.extend({ intentId: decimalId }),
  handle: async ({ projectId, body }, { intake }) => ({
    intentId: (await intake.submit(toSubmission(projectId, body.intentId, body))).id,
  }),
})

export const draftSubmitOperation = operation({
  ...submitting,
  id: 'submitIntentDraft',
  path: '/intents/{id}/submit',
  summary: 'Submit a signed quote, at the path of the draft version',
  params: idParams,
  body: signed.extend({ intentId: optional(decimalId) }),
  async handle({ projectId, params: { id }, body }, { intake }) {
    if ((body.intentId ?? id) !== id)
      throw new BelayError('invalid-request', 'It differs from the id in the path.', { field: 'intentId' })
    return { intentId: (await intake.submit(toSubmission(projectId, id, body))).id }
  },
})
