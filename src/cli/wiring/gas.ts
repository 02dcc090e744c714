import type { Chain } from '../../chain/evm/chain.ts'
import { supplyClosure } from '../../chain/evm/gas/closures.ts'
import { readGasSupply } from '../../chain/evm/gas/supply.ts'
import { senderJob } from '../../chain/evm/sender/sender.ts'
import type { Gate } from '../../domain/gate.ts'
import type { Closure } from '../../domain/lane.ts'
import { allLayers } from '../../layers/all.ts'
import { withdrawalRecheck } from '../../treasury/app-fees/forgotten.ts'
import { budgetWatchJob } from '../../treasury/gas/budget-watch.ts'
import { budgetGate, keysGate } from '../../treasury/gas/gate.ts'
import { keyRefillJob } from '../../treasury/gas/key-refill.ts'
import type { Feature } from './feature.ts'
import type { Core, Foundation } from './foundation.ts'

export function gasGates(foundation: Foundation): Gate[] {
  return [budgetGate(foundation), keysGate(foundation)]
}

export function gasClosures(foundation: Foundation): (chain: Chain) => Promise<Closure[]> {
  return async (chain) => {
    const closure = supplyClosure(chain.id, await readGasSupply(foundation, chain))
    return closure ? [closure] : []
  }
}

export function gasFeature(core: Core): Feature {
  const { db, chains, keys, config, log } = core
  const { budgets } = config.gas
  const rechecks = [withdrawalRecheck(core), ...allLayers.flatMap(({ recheck }) => recheck?.(core) ?? [])]
  const senders = [...chains.values()].map((chain) =>
    senderJob({ chain, db, accounts: keys.senders, budgets, log }, rechecks),
  )
  return { jobs: [...senders, keyRefillJob(core), budgetWatchJob(db, budgets, log)] }
}
