import type { LocalAccount } from 'viem'
import type { Budgets } from '../../../domain/gas-budget.ts'
import type { Logger } from '../../../runtime/log.ts'
import type { Database } from '../../../store/database.ts'
import type { Chain } from '../chain.ts'
import type { SenderContext } from './attempts.ts'
import { SenderKeys } from './keys.ts'
import { OpenEscrows } from './open-escrows.ts'
import { ActionQueue } from './queue.ts'

export type SenderDeps = {
  chain: Chain
  db: Database
  accounts: readonly LocalAccount[]
  budgets: Budgets
  log: Logger
}

export function createSenderContext({ chain, db, accounts, budgets, log }: SenderDeps): SenderContext {
  return {
    chain,
    db,
    log,
    budgets,
    startedAt: Date.now(),
    keys: new SenderKeys(chain, db, accounts, log),
    queue: new ActionQueue(db, chain.id, log),
    escrows: new OpenEscrows(db, chain.id),
    conditions: new Set(),
  }
}
