import { once } from 'node:events'
import { LRUCache } from 'lru-cache'
import { isFinal } from '../../domain/intent.ts'
import { findIntentState, intentHistory, intentTopic } from '../../store/intents.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

/** OpenTelemetry is large, so it is loaded only when there is a collector to send to. */
export function tracingFeature({ config, db, log }: Core): Feature {
  const { endpoint, sampleRatio } = config.tracing
  if (!endpoint) return {}
  const tracing = import('../../http/operations/tracing.ts').then(({ startTracing }) =>
    startTracing(endpoint, sampleRatio),
  )
  const warn = (err: unknown): void => log.warn({ err }, 'A trace was lost')

  async function traceIntents(stop: AbortSignal): Promise<void> {
    // Two quick changes can both find the intent ended.
    const traced = new LRUCache<string, true>({ max: 10_000 })
    const traceIfEnded = async (id: string): Promise<void> => {
      const intent = await findIntentState(db, id)
      if (!intent || !isFinal(intent.progress.status) || traced.has(id)) return
      traced.set(id, true)
      const { traceIntent } = await tracing
      traceIntent(intent, await intentHistory(db, id))
    }
    const unsubscribe = db.listen(intentTopic, (id) => void traceIfEnded(id).catch(warn))
    if (!stop.aborted) await once(stop, 'abort')
    unsubscribe()
  }

  return {
    operations: (app) => app.use(async (c, next) => (await tracing).traceRequest(c, next)),
    jobs: [{ name: 'tracing', run: traceIntents }],
    close: async () => (await tracing).close().catch(warn),
  }
}
