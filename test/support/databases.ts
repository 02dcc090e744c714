import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { hasPostgres } from './installed-postgres.ts'
import { borrowPostgres, createDatabase } from './postgres.ts'

export type Dialect = 'sqlite' | 'postgres'

/** Those that this machine has. A test that names 'postgres' itself must be skipped unless `hasPostgres`. */
export const dialects: readonly Dialect[] = hasPostgres ? ['sqlite', 'postgres'] : ['sqlite']

/** An empty database of its own. `postgres` is its server, for tests that halt it. */
export async function startDatabase(dialect: Dialect = 'sqlite') {
  if (dialect === 'postgres') {
    const postgres = await borrowPostgres()
    return { url: await createDatabase(postgres.url), postgres, stop: postgres.stop }
  }
  const folder = mkdtempSync(join(tmpdir(), 'belay-sqlite-'))
  return { url: join(folder, 'belay.db'), stop: async () => rmSync(folder, { recursive: true, force: true }) }
}
