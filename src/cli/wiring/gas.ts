import type { Chain } from '../../chain/chain.ts'
import { senderDuty } from '../../chain/sender/sender.ts'
import type { Gate } from '../../domain/gate.ts'
import type { Closure } from '../../domain/lane.ts'
import type { Core, Foundation } from './core.ts'
import type { Feature } from './feature.ts'

export function gasGates(_foundation: Foundation): Gate[] {
  return []
}

export function gasClosures(_foundation: Foundation): (chain: Chain) => Promise<Closure[]> {
  return async () => []
}

export function gasFeature({ db, chains, keys, log }: Core): Feature {
  return { duties: [...chains.values()].map((chain) => senderDuty({ chain, db, accounts: keys.senders, log })) }
}
