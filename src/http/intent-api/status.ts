import { z } from 'zod'
import { BelayError } from '../../domain/errors.ts'
import { intentStatuses, isFinal } from '../../domain/intent.ts'
import type { Reader } from '../../store/database.ts'
import { findStatus, type StatusRow } from '../../store/intent-status.ts'
import { findIntent } from '../../store/intents.ts'
import { takeWatch } from '../admission.ts'
import { CallerStatus, type ShownStatus } from './caller-status.ts'
import { detailsReply, showDetails } from './details.ts'
import { decimalId, oneOf, queryFlag, wholeNumber } from './fields.ts'
import { type Operation, operation } from './operation.ts'

export const idParams = z.object({ id: decimalId })

const longestWaitSeconds = 60

const query = z.object({
  full: queryFlag.optional().describe('Add `details`.'),
  wait: wholeNumber(0, longestWaitSeconds)
    .optional()
    .describe(`Hold the reply for up to this many seconds (at most ${longestWaitSeconds}), until the status changes.`),
  status: oneOf(intentStatuses)
    .optional()
    .describe('With `wait`: the status that you saw last. The default is the status when the request arrives.'),
})

export function unknownIntent(id: string): BelayError {
  return new BelayError('not-found', `No intent has the id ${id}.`, {
    field: 'id',
    context: { reason: 'unknown-intent' },
  })
}

export async function requireStatus(db: Reader, projectId: string, id: string): Promise<StatusRow> {
  const row = await findStatus(db, projectId, id)
  if (row) return row
  throw unknownIntent(id)
}

/** How a version shows an intent's progress. */
export type StatusView<Reply extends z.ZodObject = z.ZodObject> = {
  reply: Reply
  show(shown: ShownStatus, row: StatusRow): z.output<Reply>
}

export function statusOperation(path: string, view: StatusView): Operation {
  return operation({
    id: 'getIntent',
    method: 'get',
    path,
    summary: "Read an intent's status",
    scope: 'read',
    params: idParams,
    query,
    reply: view.reply.extend({ details: detailsReply.optional() }),
    async handle({ c, projectId, params: { id }, query: { full, wait, status } }, services) {
      const { db, watch } = services
      const caller = new CallerStatus(c, services)
      let row = await requireStatus(db, projectId, id)
      const seen = status ?? row.progress.status
      // Only a caller who has seen an early COMPLETED waits beyond it.
      const hasNews = (): boolean => caller.of(row).status !== seen || isFinal(row.progress.status)
      if (wait && !hasNews()) {
        const release = takeWatch(c, projectId)
        const options = { clientGone: c.req.raw.signal, ms: wait * 1000, wakeOn: caller.wakeOnBlock(() => row) }
        await watch(id, options, async () => {
          row = await requireStatus(db, projectId, id)
          return hasNews()
        }).finally(release)
      }
      const intent = full ? await findIntent(db, id) : undefined
      if (intent) row = { ...row, progress: intent.progress }
      const reply = view.show(caller.of(row), row)
      return intent ? { ...reply, details: showDetails(intent) } : reply
    },
  })
}
