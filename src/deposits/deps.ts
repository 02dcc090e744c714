import type { LocalAccount } from 'viem'
import type { Chains } from '../chain/evm/chain.ts'
import type { Config } from '../config/schema.ts'
import type { Intake } from '../engine/intake.ts'
import type { Router } from '../routing/router.ts'
import type { Logger } from '../runtime/log.ts'
import type { Database } from '../store/database.ts'

export type DepositDeps = {
  config: Config
  db: Database
  chains: Chains
  router: Router
  intake: Intake
  /** The first sender signs the accounts' orders. */
  keys: { senders: readonly LocalAccount[]; refundSigner?: LocalAccount }
  log: Logger
  draining: AbortSignal
}
