import type { Address, LocalAccount } from 'viem'
import type { Chains } from '../chain/evm/chain.ts'
import type { Recheck } from '../chain/evm/sender/inheritance.ts'
import type { ChainConfig } from '../config/chain.ts'
import type { Config } from '../config/schema.ts'
import type { AuditOptions, Finding } from '../engine/audit/finding.ts'
import type { Settlers } from '../engine/settler.ts'
import type { Lanes } from '../routing/lanes.ts'
import type { Planner } from '../routing/layer.ts'
import type { Logger } from '../runtime/log.ts'
import type { Database, Reader } from '../store/database.ts'
import type { SpreadRule } from './inventory/planner/planner.ts'

export type LayerDeps = {
  config: Config
  db: Database
  chains: Chains
  keys: { attesters: readonly LocalAccount[] }
  lanes: Lanes
  spread?: SpreadRule
  log: Logger
}

/** A way of settling intents. `all.ts` lists them. */
export type Layer = {
  /** A layer that is turned off has no planner. It keeps its settlers, to finish the intents that it took. */
  create(deps: LayerDeps): { planner?: Planner; settlers: Settlers }
  /** Compares its intents with the chains. Bridges have none: they share one audit, which asks their trackers. */
  audit?(deps: { db: Reader; chains: Chains }, options?: AuditOptions): Promise<Finding[]>
  /** Asks the chains about its actions that were queued before the start, before the sender signs them. */
  recheck?(deps: { db: Reader; chains: Chains }): Recheck
  /** The contracts of others that it needs on a chain. */
  prerequisites?(config: Config, chain: ChainConfig): [name: string, address: Address | undefined][]
  /** Settings that are valid, and unwise. */
  warnings?(config: Config): { detail: string; remedy: string }[]
}
