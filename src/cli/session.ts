import { Option } from 'commander'
import { createLogger } from '../runtime/log.ts'
import type { Database } from '../store/database.ts'
import { openDatabase } from '../store/open.ts'
import { databaseUrl, loadConfig } from './settings.ts'
import { type Core, closeChains, createChains, createCore, verifyChainIds } from './wiring/core.ts'

export function configOption(): Option {
  return new Option('-c, --config <file>', 'the config file').env('BELAY_CONFIG').default('belay.jsonc')
}

/** For a command that needs only the database. */
export async function withDatabase<Result>(work: (db: Database) => Promise<Result>): Promise<Result> {
  const db = await openDatabase(databaseUrl(), { log: createLogger('error') })
  return work(db).finally(() => db.close())
}

/** For a command that reads the chains too. It has no keys and runs no duties: a worker sends what it queues. */
export function withCore<Result>(options: { config: string }, work: (core: Core) => Promise<Result>): Promise<Result> {
  const config = loadConfig(options.config)
  const log = createLogger('error')
  return withDatabase(async (db) => {
    const chains = createChains(config, log)
    try {
      await verifyChainIds(chains)
      const keys = { senders: [], attesters: [] }
      return await work(createCore({ config, db, chains, keys, log }, new AbortController().signal))
    } finally {
      await closeChains(chains)
    }
  })
}
