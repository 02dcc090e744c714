import { type SSEStreamingApi, streamSSE } from 'hono/streaming'
import { z } from 'zod'
import { isFinal } from '../../domain/intent.ts'
import { intentHistory } from '../../store/intents.ts'
import { takeWatch } from '../admission.ts'
import { parseInput } from '../body.ts'
import { CallerStatus } from './caller-status.ts'
import { wholeNumber } from './fields.ts'
import { type Operation, operation } from './operation.ts'
import { idParams, requireStatus, type StatusView } from './status.ts'

/** Often enough that no proxy takes the stream for idle. */
const heartbeatMs = 15_000

const resumeHeader = z.object({ 'Last-Event-ID': wholeNumber(0).default(0) })

export function eventsOperation(path: string, view: StatusView): Operation {
  return operation({
    id: 'streamIntentEvents',
    method: 'get',
    path,
    summary: "Follow an intent's status as server-sent events",
    description:
      'Sends each change as a `status` event, from the first or from after `Last-Event-ID`, and ends at a final ' +
      'status. A client that has seen the final event gets 204.',
    scope: 'read',
    params: idParams,
    reply: view.reply,
    stream: true,
    async handle({ c, projectId, params: { id } }, services) {
      const { db, watch } = services
      const caller = new CallerStatus(c, services)
      const header = parseInput(resumeHeader, { 'Last-Event-ID': c.req.header('last-event-id') || undefined })
      const row = await requireStatus(db, projectId, id)
      const resumeAfter = Math.min(header['Last-Event-ID'], row.version)
      if (resumeAfter === row.version && isFinal(row.progress.status)) return c.body(null, 204)

      // Nobody reads the body of a HEAD, so its stream would never end.
      if (c.req.method === 'HEAD') return c.body(null, 200, { 'content-type': 'text/event-stream' })

      const send = async (stream: SSEStreamingApi): Promise<void> => {
        const clientGone = c.req.raw.signal
        if (clientGone.aborted) return
        clientGone.addEventListener('abort', () => stream.abort())
        const beat = (): Promise<unknown> => stream.write(': heartbeat\n\n')
        const heartbeat = setInterval(beat, heartbeatMs)
        await beat()
        // The event that the client has is read again, since the next version may look the same.
        let read = resumeAfter - 1
        let shown = ''
        let newest = row
        await watch(id, { clientGone, wakeOn: caller.wakeOnBlock(() => newest) }, async () => {
          const entries = await intentHistory(db, id, read)
          newest = { ...newest, ...entries.at(-1) }
          // An early COMPLETED has no version of its own: it can come with a block, and the client may lack it.
          for (const { version, progress } of entries.length > 0 ? entries : [newest]) {
            const entry = { ...row, progress }
            const told = caller.of(entry, progress.fill?.blockNumber === newest.progress.fill?.blockNumber)
            const data = JSON.stringify(view.show(told, entry))
            const isEarly = told.status === 'COMPLETED' && !isFinal(progress.status)
            if ((version > resumeAfter || isEarly) && data !== shown)
              await stream.writeSSE({ event: 'status', id: String(version), data })
            read = version
            shown = data
            if (isFinal(progress.status)) return true
          }
          return false
        })
        clearInterval(heartbeat)
      }
      const release = takeWatch(c, projectId)
      c.header('x-accel-buffering', 'no')
      return streamSSE(c, (stream) => send(stream).finally(release))
    },
  })
}
