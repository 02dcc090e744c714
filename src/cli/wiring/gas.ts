import type { Chain } from '../../chain/chain.ts'
import { closureOf } from '../../chain/gas/closures.ts'
import { readGasSupply } from '../../chain/gas/supply.ts'
import { senderDuty } from '../../chain/sender/sender.ts'
import type { Gate } from '../../domain/gate.ts'
import type { Closure } from '../../domain/lane.ts'
import { budgetWatchDuty } from '../../settlement/gas/budget-watch.ts'
import { budgetGate, keysGate } from '../../settlement/gas/gate.ts'
import { keyRefillDuty } from '../../settlement/gas/key-refill.ts'
import type { Core, Foundation } from './core.ts'
import type { Feature } from './feature.ts'

export function gasGates(foundation: Foundation): Gate[] {
  return [budgetGate(foundation), keysGate(foundation)]
}

export function gasClosures(foundation: Foundation): (chain: Chain) => Promise<Closure[]> {
  return async (chain) => {
    const closure = closureOf(chain.id, await readGasSupply(foundation, chain))
    return closure ? [closure] : []
  }
}

export function gasFeature(core: Core): Feature {
  const { db, chains, keys, config, log } = core
  const { budgets } = config.gas
  const senders = [...chains.values()].map((chain) => senderDuty({ chain, db, accounts: keys.senders, budgets, log }))
  return { duties: [...senders, keyRefillDuty(core), budgetWatchDuty(db, budgets, log)] }
}
