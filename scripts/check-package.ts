// Installs the package outside the checkout, from `npm pack` and from a git URL, and uses it as its users would.
import { execFileSync } from 'node:child_process'
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { create } from 'tar'
import { withDev } from './dev-process.ts'
import { root } from './files.ts'

const scratch = mkdtempSync(join(tmpdir(), 'belay-package-'))

function run(cwd: string, command: string, args: string[], env: Record<string, string> = {}): string {
  return execFileSync(command, args, {
    cwd,
    encoding: 'utf8',
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
}

/** Where better-sqlite3 cannot download its addon, each install would spend minutes compiling it. This offers the checkout's. */
function prebuiltSqlite(): Record<string, string> {
  const cwd = join(root, 'node_modules/better-sqlite3')
  const { version } = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'))
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`
  create({ cwd, file: join(scratch, name), gzip: true, sync: true }, ['build/Release/better_sqlite3.node'])
  return { npm_config_better_sqlite3_local_prebuilds: scratch }
}

function install(name: string, spec: string): string {
  const folder = join(scratch, name)
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), '{"private": true, "type": "module"}')
  run(folder, 'npm', ['install', '--prefer-offline', spec], prebuiltSqlite())
  return folder
}

async function use(folder: string): Promise<void> {
  if (!existsSync(join(folder, 'node_modules/belay-orchestrator/artifacts/NOTICES.md')))
    throw new Error('The licence notices are missing.')
  await withDev(join(folder, 'node_modules/.bin/belay'), [], async ({ url, apiKey, chains, accounts }) => {
    for (const path of ['/docs', '/console', '/openapi.json']) {
      const { status } = await fetch(url + path)
      if (status !== 200) throw new Error(`${path} answered ${status}.`)
    }
    // The example imports the client by the package's name, so here it gets the installed copy.
    for (const file of ['client.ts', 'setup.ts']) copyFileSync(join(root, 'examples', file), join(folder, file))
    const env = {
      BELAY_URL: url,
      BELAY_API_KEY: apiKey,
      PRIVATE_KEY: accounts[0].privateKey,
      BASE_RPC_URL: chains[0].rpcUrl,
    }
    const output = run(folder, join(root, 'node_modules/.bin/tsx'), ['client.ts'], env)
    if (!output.includes('COMPLETED')) throw new Error(`The intent did not complete:\n${output}`)
  })
}

try {
  const [{ filename }] = JSON.parse(run(root, 'npm', ['pack', '--json', '--silent', '--pack-destination', scratch]))
  const sources = { pack: join(scratch, filename), git: `git+${pathToFileURL(root).href}` }
  for (const [name, spec] of Object.entries(sources)) {
    const startedAt = Date.now()
    await use(install(name, spec))
    console.log(`Installed from ${name}, and an intent completed (${Math.round((Date.now() - startedAt) / 1000)} s).`)
  }
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
