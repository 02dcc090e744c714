import type { SpreadRule } from '../../routing/inventory/planner.ts'
import type { Planner } from '../../routing/layer.ts'
import type { Settlers } from '../../settlement/settler.ts'
import type { Core, Foundation } from './core.ts'
import type { Feature } from './feature.ts'

export type BridgeLayers = { planners: Planner[]; settlers(): Settlers; spread?: SpreadRule }

export function bridgeLayers(_foundation: Foundation): BridgeLayers {
  return { planners: [], settlers: () => ({}) }
}

export function bridgesFeature(_core: Core): Feature {
  return {}
}
