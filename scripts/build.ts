import { spawnSync } from 'node:child_process'
import { chmodSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import { buildThirdParty } from './artifacts/build.ts'
import { buildConsoleAssets } from './assets/console.ts'
import { buildDocsAssets } from './assets/docs.ts'
import { filesUnder, root } from './files.ts'
import { buildSuites, contracts } from './solidity/suites.ts'
import { cachedStep, runScript } from './step.ts'

async function buildTypeScript(): Promise<void> {
  const sources = filesUnder(join(root, 'src'), '.ts').filter((path) => !path.endsWith('.test.ts'))
  await cachedStep('dist', [...sources, join(root, 'tsconfig.json'), join(root, 'package.json')], async () => {
    const tsc = join(root, 'node_modules/typescript/bin/tsc')
    const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, '--listEmittedFiles'], {
      cwd: root,
      encoding: 'utf8',
    })
    const emitted = /^TSFILE:\s+(.*)\r?\n/gm
    if (status !== 0) throw new Error(`tsc failed:\n${stdout.replace(emitted, '')}${stderr}`)
    const bin = join(root, 'dist/cli/main.js')
    if (existsSync(bin)) chmodSync(bin, 0o755)
    return [...stdout.matchAll(emitted)].flatMap((match) => match.slice(1))
  })
}

await runScript(async () => {
  await buildThirdParty('shipped')
  await buildSuites(contracts)
  await buildTypeScript()
  await Promise.all([buildDocsAssets(), buildConsoleAssets()])
})
