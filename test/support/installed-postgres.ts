import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'

const oldestVersion = 14
// Debian keeps the server's programs off PATH, in a folder for each version.
const debianRoot = '/usr/lib/postgresql'

export const noPostgres = `PostgreSQL ${oldestVersion} or later was not found. Install it, or name the folder of its initdb in TEST_POSTGRES_BIN.`

function usualFolders() {
  const debianVersions = existsSync(debianRoot) ? readdirSync(debianRoot).sort((a, b) => Number(b) - Number(a)) : []
  return [
    ...(process.env.PATH ?? '').split(delimiter).filter(Boolean),
    ...debianVersions.map((version) => join(debianRoot, version, 'bin')),
  ]
}

function majorVersion(programs: string) {
  return Number(/\d+/.exec(execFileSync(join(programs, 'postgres'), ['--version'], { encoding: 'utf8' }))?.[0])
}

/** The folder with this machine's `initdb` and `postgres`, if it has a version that Belay supports. */
export const postgresPrograms = (process.env.TEST_POSTGRES_BIN ? [process.env.TEST_POSTGRES_BIN] : usualFolders())
  .filter((folder) => ['initdb', 'postgres'].every((program) => existsSync(join(folder, program))))
  .find((folder) => majorVersion(folder) >= oldestVersion)

export const hasPostgres = postgresPrograms !== undefined
