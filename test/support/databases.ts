import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createDatabase, startPostgres } from './postgres.ts'

export const dialects = ['sqlite', 'postgres'] as const
export type Dialect = (typeof dialects)[number]

/** An empty database of its own. `postgres` is its server, for tests that halt it. */
export async function startDatabase(dialect: Dialect = 'sqlite') {
  if (dialect === 'postgres') {
    const postgres = await startPostgres()
    return { url: await createDatabase(postgres.url), postgres, stop: postgres.stop }
  }
  const folder = mkdtempSync(join(tmpdir(), 'belay-sqlite-'))
  return { url: join(folder, 'belay.db'), stop: async () => rmSync(folder, { recursive: true, force: true }) }
}
