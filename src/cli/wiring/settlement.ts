import { senderDuty } from '../../chain/sender/sender.ts'
import { engineDuty } from '../../settlement/engine.ts'
import { housekeepingDuty } from '../../settlement/housekeeping.ts'
import type { Core } from './core.ts'
import type { Feature } from './feature.ts'

export function settlementFeature(core: Core): Feature {
  const { db, chains, keys, log } = core
  const senders = [...chains.values()].map((chain) => senderDuty({ chain, db, accounts: keys.senders, log }))
  return { duties: [engineDuty(core), ...senders, housekeepingDuty(db, log)] }
}
