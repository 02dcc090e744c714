import type { Config } from '../../config/schema.ts'
import type { Settlers } from '../../engine/settler.ts'
import { createAcrossApi } from '../../layers/across/api.ts'
import { acrossBridge } from '../../layers/across/bridge.ts'
import { refundFinder } from '../../layers/across/refunds.ts'
import { integratorTag } from '../../layers/across/terms.ts'
import { acrossTracker } from '../../layers/across/tracker.ts'
import { auditBridgeIntents } from '../../layers/bridge/audit.ts'
import type { Bridge, Trackers } from '../../layers/bridge/bridge.ts'
import { overdueAlerts } from '../../layers/bridge/overdue.ts'
import { bridgePlanner } from '../../layers/bridge/planner.ts'
import { bridgeSettler } from '../../layers/bridge/settler.ts'
import type { SpreadRule } from '../../layers/inventory/planner/planner.ts'
import { oftBridge, oftWindowSeconds } from '../../layers/oft/bridge.ts'
import { oftTracker } from '../../layers/oft/tracker.ts'
import type { Planner } from '../../routing/layer.ts'
import type { Database } from '../../store/database.ts'
import { auditTransfers } from '../../treasury/rebalancing/audit.ts'
import { transfersJob } from '../../treasury/rebalancing/follow.ts'
import { rebalancingJob } from '../../treasury/rebalancing/job.ts'
import { leaningSpread } from '../../treasury/rebalancing/spread.ts'
import { targetsOf } from '../../treasury/rebalancing/targets.ts'
import type { Feature } from './feature.ts'
import type { Core, Foundation } from './foundation.ts'

export type BridgeLayers = { planners: Planner[]; settlers: Settlers; spread?: SpreadRule }

/** The bridges that the config turns on. */
export function configuredBridges(config: Config): Bridge[] {
  const { across } = config.bridges
  const hasOfts = config.chains.some((chain) => chain.bridges.layerZero?.ofts.length)
  return [...(across ? [acrossBridge(across, createAcrossApi(across))] : []), ...(hasOfts ? [oftBridge(config)] : [])]
}

function createTrackers({ bridges: { across } }: Config, db: Database): Trackers {
  const refunds = refundFinder({ db, api: across && createAcrossApi(across), pollMs: across?.refundPollMs ?? 60_000 })
  return { ACROSS: acrossTracker(refunds), OFT: oftTracker() }
}

export function bridgeLayers(foundation: Foundation): BridgeLayers {
  const { config, db, chains, log } = foundation
  const trackers = createTrackers(config, db)
  const shared = { chains, warnIfOverdue: overdueAlerts(log, config.bridges.overdueSeconds) }
  const acrossWindow = config.bridges.across?.fillWindowSeconds ?? 0
  const tag = integratorTag(config.bridges.across?.integratorId)
  return {
    planners: configuredBridges(config).map((bridge) => bridgePlanner(foundation, bridge)),
    settlers: {
      ACROSS: bridgeSettler({ ...shared, tracker: trackers.ACROSS, windowSeconds: acrossWindow, tag }),
      OFT: bridgeSettler({ ...shared, tracker: trackers.OFT, windowSeconds: oftWindowSeconds }),
    },
    spread: config.rebalancing && leaningSpread(config, targetsOf(config.rebalancing, chains)),
  }
}

export function bridgesFeature({ config, db, chains, log }: Core): Feature {
  const { rebalancing } = config
  const { overdueSeconds } = config.bridges
  const deps = { config, db, chains, log, overdueSeconds, trackers: createTrackers(config, db) }
  const followEveryMs = rebalancing ? Math.min(1000, rebalancing.intervalMs) : 60_000
  return {
    jobs: [
      transfersJob({ ...deps, warnIfOverdue: overdueAlerts(log, overdueSeconds) }, followEveryMs),
      ...(rebalancing ? [rebalancingJob({ ...deps, bridges: configuredBridges(config) }, rebalancing)] : []),
    ],
    audit: async () => [...(await auditBridgeIntents(deps)), ...(await auditTransfers(deps))],
  }
}
