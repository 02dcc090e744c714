import { engineJob } from '../../engine/engine.ts'
import { housekeepingJob } from '../../engine/housekeeping.ts'
import { takePaymentsJob } from '../../layers/inventory/payments/take.ts'
import { watchPaymentsJob } from '../../layers/inventory/payments/watch.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

export function settlementFeature(core: Core): Feature {
  const watchers = [...core.chains.values()].map((chain) => watchPaymentsJob(core, chain))
  return { jobs: [engineJob(core), housekeepingJob(core.db, core.log), takePaymentsJob(core), ...watchers] }
}
