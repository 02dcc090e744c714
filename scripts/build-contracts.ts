// Usage: npm run build:contracts -- [--tests] [suite...]
// --tests adds what only tests need: third-party test artifacts and contracts/test/fixtures.
import { parseArgs } from 'node:util'
import { buildThirdParty } from './artifacts/build.ts'
import { foldersIn } from './files.ts'
import { buildSuites, checkSuiteNames, contracts, fixtures } from './solidity/suites.ts'
import { runScript } from './step.ts'

await runScript(async () => {
  const { values, positionals: suites } = parseArgs({ options: { tests: { type: 'boolean' } }, allowPositionals: true })
  const groups = values.tests ? [contracts, fixtures] : [contracts]
  checkSuiteNames(
    suites,
    groups.flatMap((group) => foldersIn(group.dir)),
  )
  await Promise.all([buildThirdParty('shipped'), values.tests && buildThirdParty('tests')])
  for (const group of groups) await buildSuites(group, suites)
})
