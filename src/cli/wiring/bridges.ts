import type { Config } from '../../config/schema.ts'
import type { SpreadRule } from '../../routing/inventory/planner.ts'
import type { Planner } from '../../routing/layer.ts'
import { createAcrossApi } from '../../settlement/across/api.ts'
import { acrossBridge } from '../../settlement/across/bridge.ts'
import { refundFinder } from '../../settlement/across/refunds.ts'
import { integratorTag } from '../../settlement/across/terms.ts'
import { acrossTracker } from '../../settlement/across/tracker.ts'
import { auditBridgeIntents } from '../../settlement/bridging/audit.ts'
import type { Bridge, Trackers } from '../../settlement/bridging/bridge.ts'
import { overdueAlerts } from '../../settlement/bridging/overdue.ts'
import { bridgePlanner } from '../../settlement/bridging/planner.ts'
import { bridgeSettler } from '../../settlement/bridging/settler.ts'
import { oftBridge, oftWindowSeconds } from '../../settlement/oft/bridge.ts'
import { oftTracker } from '../../settlement/oft/tracker.ts'
import { auditTransfers } from '../../settlement/rebalancing/audit.ts'
import { rebalancingDuty } from '../../settlement/rebalancing/duty.ts'
import { transfersDuty } from '../../settlement/rebalancing/follow.ts'
import { leaningSpread } from '../../settlement/rebalancing/spread.ts'
import { targetsOf } from '../../settlement/rebalancing/targets.ts'
import type { Settlers } from '../../settlement/settler.ts'
import type { Database } from '../../store/database.ts'
import type { Core, Foundation } from './core.ts'
import type { Feature } from './feature.ts'

export type BridgeLayers = { planners: Planner[]; settlers(): Settlers; spread?: SpreadRule }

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
  return {
    planners: configuredBridges(config).map((bridge) => bridgePlanner(foundation, bridge)),
    settlers() {
      const trackers = createTrackers(config, db)
      const shared = { chains, warnIfOverdue: overdueAlerts(log, config.bridges.overdueSeconds) }
      const acrossWindow = config.bridges.across?.fillWindowSeconds ?? 0
      const tag = integratorTag(config.bridges.across?.integratorId)
      return {
        ACROSS: bridgeSettler({ ...shared, tracker: trackers.ACROSS, windowSeconds: acrossWindow, tag }),
        OFT: bridgeSettler({ ...shared, tracker: trackers.OFT, windowSeconds: oftWindowSeconds }),
      }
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
    duties: [
      transfersDuty({ ...deps, warnIfOverdue: overdueAlerts(log, overdueSeconds) }, followEveryMs),
      ...(rebalancing ? [rebalancingDuty({ ...deps, bridges: configuredBridges(config) }, rebalancing)] : []),
    ],
    audit: async () => [...(await auditBridgeIntents(deps)), ...(await auditTransfers(deps))],
  }
}
