import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { promisify } from 'node:util'

const oldestVersion = 14
// Debian keeps the server's programs off PATH, in a folder for each version.
const debianRoot = '/usr/lib/postgresql'

export interface PostgresOptions {
  databaseDir: string
  user: string
  password: string
  port: number
  initdbFlags: string[]
  postgresFlags: string[]
}

/** The folder with this machine's `initdb` and `postgres`, if it has a version that Belay supports. */
export function findInstalledPostgres() {
  const debianVersions = existsSync(debianRoot) ? readdirSync(debianRoot).sort((a, b) => Number(b) - Number(a)) : []
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter).filter(Boolean),
    ...debianVersions.map((version) => join(debianRoot, version, 'bin')),
  ]
  return folders
    .filter((folder) => ['initdb', 'postgres'].every((program) => existsSync(join(folder, program))))
    .find((folder) => majorVersion(folder) >= oldestVersion)
}

function majorVersion(programs: string) {
  return Number(/\d+/.exec(execFileSync(join(programs, 'postgres'), ['--version'], { encoding: 'utf8' }))?.[0])
}

/** PostgreSQL refuses to run as root. */
function unprivilegedIds() {
  if (process.getuid?.() !== 0) return undefined
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }))
  return { uid: id('-u'), gid: id('-g') }
}

/** A server of its own, run from the programs in that folder. */
export function installedPostgres(programs: string, options: PostgresOptions) {
  const folder = dirname(options.databaseDir)
  const ids = unprivilegedIds()
  // The log is read for the line that says the server is ready, so it must be in English.
  const spawnOptions = { ...ids, cwd: folder, env: { ...process.env, LC_ALL: 'C' } }
  let server: ChildProcess | undefined
  const shutDown = () => server?.kill('SIGINT')

  return {
    async initialise() {
      const passwordFile = join(folder, 'password')
      writeFileSync(passwordFile, options.password)
      if (ids) chownSync(passwordFile, ids.uid, ids.gid)
      const login = ['--auth=password', `--username=${options.user}`, `--pwfile=${passwordFile}`]
      const flags = ['-D', options.databaseDir, ...login, ...options.initdbFlags]
      await promisify(execFile)(join(programs, 'initdb'), flags, spawnOptions)
    },

    start() {
      const flags = ['-D', options.databaseDir, '-p', String(options.port), ...options.postgresFlags]
      const child = spawn(join(programs, 'postgres'), flags, { ...spawnOptions, stdio: ['ignore', 'ignore', 'pipe'] })
      server = child
      process.once('exit', shutDown)
      child.once('exit', () => {
        server = undefined
        process.off('exit', shutDown)
      })
      return untilReady(child)
    },

    async stop() {
      if (!server) return
      const exited = once(server, 'exit')
      shutDown()
      await exited
    },
  }
}

function untilReady(server: ChildProcess) {
  return new Promise<void>((resolve, reject) => {
    let log = ''
    const read = (chunk: Buffer) => {
      log += chunk
      if (!log.includes('ready to accept connections')) return
      server.stderr?.off('data', read).resume()
      resolve()
    }
    server.stderr?.on('data', read)
    server.once('error', reject)
    server.once('close', () => reject(new Error(`PostgreSQL did not start:\n${log}`)))
  })
}
