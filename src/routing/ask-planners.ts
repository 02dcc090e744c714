import { asBelayError, BelayError } from '../domain/errors.ts'
import { withDeadline } from '../runtime/deadline.ts'
import type { Logger } from '../runtime/log.ts'
import type { Planner } from './layer.ts'

export type PlannerDeps = { planners: readonly Planner[]; timeoutMs: number; log: Logger }

/** Asks planners side by side. One that refuses, is slow or is down is left out, and its refusal is kept. */
export async function askPlanners<Answer>(
  { planners, timeoutMs, log }: PlannerDeps,
  ask: (planner: Planner, signal?: AbortSignal) => Promise<Answer>,
): Promise<{ answers: Answer[]; refusals: BelayError[] }> {
  const silent = (planner: Planner, cause?: unknown): BelayError =>
    new BelayError('no-route', `${planner.layers.join(', ')} did not give a quote in time.`, { cause })
  const results = await Promise.allSettled(
    planners.map((planner) =>
      planner.remote
        ? withDeadline(
            timeoutMs,
            (signal) => ask(planner, signal),
            () => silent(planner),
          )
        : ask(planner),
    ),
  )
  const refusals = results.flatMap((result, index) => {
    if (result.status === 'fulfilled') return []
    const [known, planner] = [asBelayError(result.reason), planners[index] as Planner]
    if (known) return [known]
    if (!planner.remote) throw result.reason
    log.warn({ err: result.reason, layers: planner.layers }, 'A settlement layer failed to quote')
    return [silent(planner, result.reason)]
  })
  return { answers: results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : [])), refusals }
}
