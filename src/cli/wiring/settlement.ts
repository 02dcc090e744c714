import { engineJob } from '../../engine/engine.ts'
import { housekeepingJob } from '../../engine/housekeeping.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function settlementFeature(core: Core): Feature {
  return { jobs: [engineJob(core), housekeepingJob(core.db, core.log)] }
}
