import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { Option } from 'commander'
import type { Chains } from '../chain/evm/chain.ts'
import type { Config } from '../config/schema.ts'
import { createLogger } from '../runtime/log.ts'
import type { Database } from '../store/database.ts'
import { openDatabase, sqlitePathOf } from '../store/open.ts'
import { databaseUrl } from './environment.ts'
import type { Core } from './wiring/foundation.ts'

export function configOption(): Option {
  return new Option('-c, --config <file>', 'the config file').env('BELAY_CONFIG').default('belay.jsonc')
}

/** For a command that needs only the database. */
export async function withDatabase<Result>(work: (db: Database) => Promise<Result>): Promise<Result> {
  const db = await openDatabase(databaseUrl(), { log: createLogger('error') })
  return work(db).finally(() => db.close())
}

/** For a command that, run from the wrong folder, would seem to work on a new and empty database. */
export async function withExistingDatabase<Result>(work: (db: Database) => Promise<Result>): Promise<Result> {
  const path = sqlitePathOf(databaseUrl())
  if (path !== undefined && !existsSync(path))
    throw new Error(`There is no database at ${resolve(path)}. Run this in the server's folder, or set DATABASE_URL.`)
  return withDatabase(work)
}

/** For a command that needs only the chains. */
export async function withChains<Result>(
  config: Pick<Config, 'chains' | 'treasuryOwner' | 'contracts'>,
  work: (chains: Chains) => Promise<Result>,
): Promise<Result> {
  const { closeChains, createChains, verifyChainIds } = await import('./wiring/core.ts')
  const chains = createChains(config, createLogger('error'))
  try {
    await verifyChainIds(chains)
    return await work(chains)
  } finally {
    await closeChains(chains)
  }
}

/** For a command that reads the chains too. It has no keys and runs no jobs: a worker sends what it queues. */
export async function withCore<Result>(
  options: { config: string },
  work: (core: Core) => Promise<Result>,
): Promise<Result> {
  // Loaded here, so that commands which need only the database start quickly.
  const { loadConfig } = await import('./settings.ts')
  const config = loadConfig(options.config)
  const { createCore } = await import('./wiring/core.ts')
  const [keys, log] = [{ senders: [], attesters: [] }, createLogger('error')]
  return withDatabase((db) =>
    withChains(config, (chains) => work(createCore({ config, db, chains, keys, log }, new AbortController().signal))),
  )
}
