// Usage: npm run test:contracts -- [suite...] [forge test flags]
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { foundryBinary } from '../src/devnet/foundry-binary.ts'
import { buildThirdParty } from './artifacts/build.ts'
import { cacheDir, filesUnder, foldersIn, root, testLibrariesDir } from './files.ts'
import { buildSuites, checkSuiteNames, fixtures } from './solidity/suites.ts'
import { runScript } from './step.ts'

const projectDir = join(root, 'contracts')

/** Without a suite, everything is compiled in one run. A named suite sees only its own files and their imports. */
function forgeTest(suite: string | undefined, flags: string[]): boolean {
  const workDir = join(cacheDir, 'forge', suite ?? 'all')
  // Absolute, because solc loses the relative imports of a file whose name starts with "../".
  const remappings = [
    `@openzeppelin/=${join(root, 'node_modules/@openzeppelin')}/`,
    ...foldersIn(testLibrariesDir).map((prefix) => `${prefix}/=${join(testLibrariesDir, prefix)}/`),
  ].flatMap((remapping) => ['--remappings', remapping])
  const { status, error } = spawnSync(foundryBinary('forge'), ['test', ...remappings, ...flags], {
    cwd: projectDir,
    stdio: 'inherit',
    env: {
      ...process.env,
      FOUNDRY_OUT: join(workDir, 'out'),
      FOUNDRY_CACHE_PATH: join(workDir, 'cache'),
      ...(suite && { FOUNDRY_SRC: `src/${suite}`, FOUNDRY_TEST: `test/${suite}` }),
    },
  })
  if (error) throw error
  return status === 0
}

await runScript(async () => {
  const args = process.argv.slice(2)
  const firstFlag = args.findIndex((arg) => arg.startsWith('-'))
  const suites = firstFlag === -1 ? args : args.slice(0, firstFlag)
  const flags = args.slice(suites.length)
  checkSuiteNames(
    suites,
    foldersIn(join(projectDir, 'test')).filter(
      (name) => filesUnder(join(projectDir, 'test', name), '.t.sol').length > 0,
    ),
  )
  await Promise.all([buildThirdParty('shipped'), buildThirdParty('tests')])
  // Forge tests deploy these, and so do the TypeScript tests that `npm test` goes on to.
  await buildSuites(fixtures)
  const passed = suites.length === 0 ? [forgeTest(undefined, flags)] : suites.map((suite) => forgeTest(suite, flags))
  if (passed.includes(false)) throw new Error('Contract tests failed')
})
