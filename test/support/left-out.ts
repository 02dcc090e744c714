import { hasRelease, noRelease } from '../upgrade/release.ts'
import { hasPostgres, noPostgres } from './installed-postgres.ts'

/** Vitest's global set-up. It names, after the summary, the tests that this machine cannot run. */
export function setup() {
  const gaps = [
    ...(hasPostgres ? [] : [`every test on PostgreSQL. ${noPostgres}`]),
    ...(hasRelease ? [] : [`the upgrade tests. ${noRelease}`]),
  ]
  if (gaps.length > 0 && process.env.TEST_REQUIRE_ALL) {
    // With its module cache on, vitest fails to print an error that is thrown here.
    for (const gap of gaps) console.error(`TEST_REQUIRE_ALL forbids skipping ${gap}`)
    process.exit(1)
  }
  return () => {
    for (const gap of gaps) console.warn(`SKIPPED: ${gap}`)
  }
}
