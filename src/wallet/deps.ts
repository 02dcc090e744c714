import type { Address, LocalAccount } from 'viem'
import type { Chain, Chains } from '../chain/evm/chain.ts'
import type { Config } from '../config/schema.ts'
import type { Intake } from '../engine/intake.ts'
import type { Router } from '../routing/router.ts'
import type { Logger } from '../runtime/log.ts'
import type { Database } from '../store/database.ts'

export type WalletDeps = {
  config: Config
  db: Database
  chains: Chains
  router: Router
  intake: Intake
  log: Logger
  /** An operator of the treasury. Without one, this process cannot offer the paymaster. */
  paymasterSigner: LocalAccount | undefined
}

/** One project's view of one account on one chain. */
export type Subject = { projectId: string; chain: Chain; sender: Address }
