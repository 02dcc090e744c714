import { z } from 'zod'
import { cancelIntent } from '../../layers/inventory/cancel.ts'
import { findIntent } from '../../store/intents.ts'
import { type Operation, operation } from './operation.ts'
import { digits } from './replies.ts'
import { idParams, unknownIntent } from './status.ts'

export function cancelOperation(path: string): Operation {
  return operation({
    id: 'cancelIntent',
    method: 'post',
    path,
    summary: 'Cancel an intent that is not yet being filled',
    description:
      'After a 202 no fill is sent, and the intent ends FAILED once the payer has everything back. A 409 says why it ' +
      'cannot be cancelled, and changes nothing. Cancelling again gives the same reply.',
    scope: 'write',
    status: 202,
    params: idParams,
    reply: z.object({ intentId: digits }),
    async handle({ projectId, params: { id } }, { db, config }) {
      const intent = await findIntent(db, id)
      if (intent?.route.projectId !== projectId) throw unknownIntent(id)
      await cancelIntent(db, config.gas.budgets, intent)
      return { intentId: id }
    },
  })
}
