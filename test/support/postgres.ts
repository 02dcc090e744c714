import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import pg from 'pg'
import { noPostgres, postgresPrograms } from './installed-postgres.ts'
import { giveBack, hasPool, takeIdle } from './pool.ts'
import { freePort } from './ports.ts'
import { endWithUs } from './watchdog.ts'

type Postgres = Awaited<ReturnType<typeof startPostgres>>

/** PostgreSQL refuses to run as root. */
function unprivilegedIds() {
  if (process.getuid?.() !== 0) return undefined
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }))
  return { uid: id('-u'), gid: id('-g') }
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

/** A server of the machine's PostgreSQL, on loopback. */
async function startPostgres() {
  if (!postgresPrograms) throw new Error(noPostgres)
  const folder = mkdtempSync(join(tmpdir(), 'belay-postgres-'))
  const passwordFile = join(folder, 'password')
  writeFileSync(passwordFile, 'belay')
  const ids = unprivilegedIds()
  if (ids) for (const path of [folder, passwordFile]) chownSync(path, ids.uid, ids.gid)
  // The log is read for the line that says the server is ready, so it must be in English.
  const spawnOptions = { ...ids, cwd: folder, env: { ...process.env, LC_ALL: 'C' } }
  const login = ['--auth=password', '--username=belay', `--pwfile=${passwordFile}`]
  const initdbFlags = ['-D', 'data', ...login, '--no-sync', '--encoding=UTF8', '--locale=C']
  await promisify(execFile)(join(postgresPrograms, 'initdb'), initdbFlags, spawnOptions)

  const port = await freePort()
  const settings = [`port=${port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=', 'max_connections=200']
  // No test cuts the power. The benchmark must pay for its commits.
  if (process.env.VITEST) settings.push('fsync=off')
  const flags = ['-D', 'data', ...settings.flatMap((setting) => ['-c', setting])]
  let server: ChildProcess | undefined

  async function resume() {
    server = spawn(join(postgresPrograms, 'postgres'), flags, { ...spawnOptions, stdio: ['ignore', 'ignore', 'pipe'] })
    endWithUs(server, { signal: 'QUIT', folder })
    server.once('exit', () => {
      server = undefined
    })
    await untilReady(server)
  }

  async function halt() {
    if (!server) return
    const exited = once(server, 'exit')
    server.kill('SIGINT')
    await exited
  }

  await resume()
  return {
    url: `postgres://belay:belay@127.0.0.1:${port}/postgres`,
    halt,
    resume,
    async stop() {
      await halt()
      rmSync(folder, { recursive: true, force: true })
    },
  }
}

async function query(url: string, statement: string) {
  const client = new pg.Client(url)
  await client.connect()
  return (await client.query(statement).finally(() => client.end())).rows
}

/** The URL of a new, empty database on a running server. */
export async function createDatabase(serverUrl: string) {
  const name = `belay_${randomUUID().replaceAll('-', '')}`
  await query(serverUrl, `create database ${name}`)
  return serverUrl.replace(/[^/]*$/, name)
}

async function dropDatabases({ url }: Postgres) {
  const made = await query(url, "select datname from pg_database where not datistemplate and datname <> 'postgres'")
  for (const { datname } of made) await query(url, `drop database "${datname}" with (force)`)
}

/** A server with no databases. Tests use it one after another and never at once, so the caller may halt it. */
export async function borrowPostgres(): Promise<Postgres> {
  const server = takeIdle<Postgres>('postgres') ?? (await startPostgres())
  if (!hasPool) return server
  let stopped: Promise<void> | undefined
  return {
    ...server,
    stop() {
      // One that was left halted is not kept.
      stopped ??= dropDatabases(server).then(() => giveBack('postgres', server), server.stop)
      return stopped
    },
  }
}
