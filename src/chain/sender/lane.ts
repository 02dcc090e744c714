import type { LocalAccount } from 'viem'
import type { Logger } from '../../runtime/log.ts'
import type { Database } from '../../store/database.ts'
import type { Chain } from '../chain.ts'
import type { Lane } from './attempts.ts'
import { SenderKeys } from './keys.ts'

export type LaneDeps = { chain: Chain; db: Database; accounts: readonly LocalAccount[]; log: Logger }

export function createLane({ chain, db, accounts, log }: LaneDeps): Lane {
  return { chain, db, log, keys: new SenderKeys(chain, accounts, log) }
}
