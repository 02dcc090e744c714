import type { LocalAccount } from 'viem'
import type { Chains } from '../../chain/evm/chain.ts'
import type { Config } from '../../config/schema.ts'
import type { Intake } from '../../engine/intake.ts'
import type { Settlers } from '../../engine/settler.ts'
import type { Authenticate } from '../../http/auth.ts'
import type { Lanes } from '../../routing/lanes.ts'
import type { Router } from '../../routing/router.ts'
import type { Logger } from '../../runtime/log.ts'
import type { Database } from '../../store/database.ts'

export type Keys = {
  /** Operators of the treasury. They send transactions, and the first also signs for the paymaster and for deposits. */
  senders: readonly LocalAccount[]
  attesters: readonly LocalAccount[]
  /** Approves refunds of deposits to others than their recipient. It must not be an operator. */
  refundSigner?: LocalAccount
  adminToken?: string
}

export type Foundation = { config: Config; db: Database; chains: Chains; keys: Keys; log: Logger }

/** What every feature is built on. */
export type Core = Foundation & {
  router: Router
  intake: Intake
  lanes: Lanes
  authenticate: Authenticate
  settlers: Settlers
  /** Fires when the process starts to shut down, so that streams and long polls can end. */
  draining: AbortSignal
}
