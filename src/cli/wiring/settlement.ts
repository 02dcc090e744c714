import { engineJob } from '../../engine/engine.ts'
import { housekeepingJob } from '../../engine/housekeeping.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

export function settlementFeature(core: Core): Feature {
  return { jobs: [engineJob(core), housekeepingJob(core.db, core.log)] }
}
