import { type Chains, createChain } from '../../chain/evm/chain.ts'
import type { Config } from '../../config/schema.ts'
import { Intake } from '../../engine/intake.ts'
import type { Settlers } from '../../engine/settler.ts'
import { createAuthenticator } from '../../http/auth.ts'
import { allLayers } from '../../layers/all.ts'
import { contractsOf } from '../../protocol/deployments.ts'
import { Lanes } from '../../routing/lanes.ts'
import { Router } from '../../routing/router.ts'
import type { Logger } from '../../runtime/log.ts'
import { leaningSpread } from '../../treasury/rebalancing/spread.ts'
import { targetsOf } from '../../treasury/rebalancing/targets.ts'
import type { Core, Foundation } from './foundation.ts'
import { gasClosures, gasGates } from './gas.ts'
import { priceGates } from './prices.ts'

export function createChains(config: Pick<Config, 'chains' | 'treasuryOwner' | 'contracts'>, log: Logger): Chains {
  const contracts = contractsOf(config)
  return new Map(config.chains.map((chain) => [chain.id, createChain(chain, contracts, log)]))
}

export async function closeChains(chains: Chains): Promise<void> {
  await Promise.all([...chains.values()].map((chain) => chain.rpc.close()))
}

export async function verifyChainIds(chains: Chains): Promise<void> {
  await Promise.all([...chains.values()].map((chain) => chain.rpc.verifyChainId()))
}

export function createLanes(foundation: Foundation): Lanes {
  return new Lanes({ ...foundation, gas: gasClosures(foundation) })
}

export function createCore(foundation: Foundation, draining: AbortSignal): Core {
  const { config, db, chains, log } = foundation
  const lanes = createLanes(foundation)
  const spread = config.rebalancing && leaningSpread(config, targetsOf(config.rebalancing, chains))
  const layers = allLayers.map((layer) => layer.create({ ...foundation, lanes, spread }))
  const planners = layers.flatMap(({ planner }) => planner ?? [])
  const settlers: Settlers = Object.assign({}, ...layers.map((layer) => layer.settlers))
  const gates = [...gasGates(foundation), ...priceGates(foundation)]
  return {
    ...foundation,
    router: new Router({ db, chains, config, planners, gates, lanes, log }),
    intake: new Intake({
      db,
      chains,
      settlers,
      gates: [lanes.gate, ...gates],
      tradeCaps: config.pricing.tradeCaps,
    }),
    lanes,
    authenticate: createAuthenticator(db, config.server.rateLimit),
    settlers,
    draining,
  }
}
