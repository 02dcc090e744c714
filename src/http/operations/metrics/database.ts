import { Counter, Histogram, Registry } from 'prom-client'
import { intentStatuses, isFinal } from '../../../domain/intent.ts'
import { holdsEscrow } from '../../../domain/layer.ts'
import type { Reader } from '../../../store/database.ts'
import { followFinishedIntents } from '../../../store/finished-intents.ts'
import { type OpenIntents, summarizeOpenIntents } from '../../../store/intent-figures.ts'
import { isPaused } from '../../../store/pause.ts'
import { webhookBacklog } from '../../../store/webhooks/overview.ts'
import type { Sample, Source } from './source.ts'

function ageSeconds(since: number | undefined): number {
  return since === undefined ? 0 : Math.max(0, Date.now() - since) / 1000
}

export function databaseSource(db: Reader): Source {
  async function read(): Promise<Sample[]> {
    const [open, backlog, paused] = await Promise.all([summarizeOpenIntents(db), webhookBacklog(db), isPaused(db)])
    const total = (field: 'intents' | 'valueMicros', counts: (group: OpenIntents) => boolean): number =>
      open.filter(counts).reduce((sum, group) => sum + group[field], 0)
    return [
      ['belay_paused', Number(paused)],
      ...intentStatuses
        .filter((status) => !isFinal(status))
        .map(
          (status): Sample => ['belay_intents_open', total('intents', (group) => group.status === status), { status }],
        ),
      ['belay_oldest_open_intent_seconds', Math.max(0, ...open.map((group) => ageSeconds(group.oldestCreatedAt)))],
      [
        'belay_exposure_usd',
        total('valueMicros', ({ status, layer }) => status === 'FILLED' && holdsEscrow(layer)) / 1e6,
      ],
      ['belay_webhook_backlog', backlog.pending],
      ['belay_webhook_oldest_pending_seconds', ageSeconds(backlog.oldestCreatedAt)],
    ]
  }
  return { name: 'database', read }
}

/** Counted from the database, so that every process gives the same totals and a restart resets nothing. */
export function finishedIntentsSource(db: Reader): Source & { registry: Registry } {
  const registry = new Registry()
  const ended = new Counter({
    name: 'belay_intents_total',
    help: 'Intents that have ended.',
    labelNames: ['status'],
    registers: [registry],
  })
  const fillTime = new Histogram({
    name: 'belay_fill_seconds',
    help: 'From submission to delivery, for completed intents.',
    buckets: [0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 300, 1800],
    registers: [registry],
  })
  for (const status of intentStatuses.filter(isFinal)) ended.inc({ status }, 0)
  const catchUp = followFinishedIntents(db, ({ status, createdAt, filledAt }) => {
    ended.inc({ status })
    if (filledAt !== null) fillTime.observe(Math.max(0, filledAt - createdAt) / 1000)
  })
  return { name: 'intents', registry, read: () => catchUp().then(() => []) }
}
