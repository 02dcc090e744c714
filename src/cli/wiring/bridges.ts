import { configuredBridges, createTrackers } from '../../layers/all.ts'
import { auditBridgeIntents } from '../../layers/bridge/audit.ts'
import { overdueAlerts } from '../../layers/bridge/overdue.ts'
import { auditTransfers } from '../../treasury/rebalancing/audit.ts'
import { transfersJob } from '../../treasury/rebalancing/follow.ts'
import { rebalancingJob } from '../../treasury/rebalancing/job.ts'
import type { Feature } from './feature.ts'
import type { Core } from './foundation.ts'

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
