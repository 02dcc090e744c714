import { hasRelease, noRelease } from '../upgrade/release.ts'
import { hasPostgres, noPostgres } from './installed-postgres.ts'

/** Vitest's global set-up. It names, after the summary, the tests that this machine cannot run. */
export function setup() {
  const gaps = [
    ...(hasPostgres ? [] : [`SKIPPED: every test on PostgreSQL. ${noPostgres}`]),
    ...(hasRelease ? [] : [`SKIPPED: the upgrade tests. ${noRelease}`]),
  ].join('\n')
  if (!gaps) return undefined
  if (process.env.TEST_REQUIRE_ALL) throw new Error(`TEST_REQUIRE_ALL is set, and these tests cannot run:\n${gaps}`)
  return () => console.warn(gaps)
}
