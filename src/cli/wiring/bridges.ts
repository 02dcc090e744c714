import type { Settlers } from '../../engine/settler.ts'
import { allBridges, configuredBridges, createTrackers } from '../../layers/all.ts'
import { auditBridgeIntents } from '../../layers/bridge/audit.ts'
import { overdueAlerts } from '../../layers/bridge/overdue.ts'
import type { SpreadRule } from '../../layers/inventory/planner/planner.ts'
import type { Planner } from '../../routing/layer.ts'
import { auditTransfers } from '../../treasury/rebalancing/audit.ts'
import { transfersJob } from '../../treasury/rebalancing/follow.ts'
import { rebalancingJob } from '../../treasury/rebalancing/job.ts'
import { leaningSpread } from '../../treasury/rebalancing/spread.ts'
import { targetsOf } from '../../treasury/rebalancing/targets.ts'
import type { Feature } from './feature.ts'
import type { Core, Foundation } from './foundation.ts'

export function bridgeLayers(foundation: Foundation): { planners: Planner[]; settlers: Settlers; spread?: SpreadRule } {
  const { config, chains } = foundation
  const spread = config.rebalancing && leaningSpread(config, targetsOf(config.rebalancing, chains))
  const layers = allBridges.map((layer) => layer.create({ ...foundation, spread }))
  return {
    spread,
    planners: layers.flatMap(({ planner }) => planner ?? []),
    settlers: Object.assign({}, ...layers.map(({ settlers }) => settlers)),
  }
}

export function bridgesFeature({ config, db, chains, log }: Core): Feature {
  const { rebalancing } = config
  const { overdueSeconds } = config.bridges
  const deps = { config, db, chains, log, overdueSeconds, trackers: createTrackers({ config, db }) }
  const followEveryMs = rebalancing ? Math.min(1000, rebalancing.intervalMs) : 60_000
  return {
    jobs: [
      transfersJob({ ...deps, warnIfOverdue: overdueAlerts(log, overdueSeconds) }, followEveryMs),
      ...(rebalancing ? [rebalancingJob({ ...deps, bridges: configuredBridges(config) }, rebalancing)] : []),
    ],
    audit: async () => [...(await auditBridgeIntents(deps)), ...(await auditTransfers(deps))],
  }
}
