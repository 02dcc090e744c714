import { engineDuty } from '../../settlement/engine.ts'
import { housekeepingDuty } from '../../settlement/housekeeping.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function settlementFeature(core: Core): Feature {
  return { duties: [engineDuty(core), housekeepingDuty(core.db, core.log)] }
}
