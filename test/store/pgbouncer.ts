import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { freePort } from '../support/ports.ts'
import { until } from '../support/until.ts'
import { endWithUs } from '../support/watchdog.ts'

export const pgbouncerPath = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'pgbouncer'))
  .find((path) => existsSync(path))

/** PgBouncer on loopback in front of one database, in session mode and otherwise as it comes. */
export async function startPgBouncer(databaseUrl: string) {
  const target = new URL(databaseUrl)
  const folder = mkdtempSync(join(tmpdir(), 'belay-pgbouncer-'))
  const port = await freePort()
  const settings = [
    '[databases]',
    `* = host=${target.hostname} port=${target.port}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = plain',
    'auth_file = users.txt',
    'pool_mode = session',
    'default_pool_size = 42',
  ]
  chmodSync(folder, 0o755)
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'), { mode: 0o644 })
  writeFileSync(join(folder, 'users.txt'), `"${target.username}" "${target.password}"\n`, { mode: 0o644 })
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? ['--user=nobody'] : []
  const child = spawn(pgbouncerPath, [...user, 'pgbouncer.ini'], { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] })
  const exited = once(child, 'exit')
  endWithUs(child, { folder })
  let log = ''
  child.stderr.on('data', (chunk) => {
    log += chunk
  })
  await until(() => {
    if (child.exitCode !== null) throw new Error(`PgBouncer did not start:\n${log}`)
    return log.includes('process up')
  }, 'PgBouncer to start')
  return {
    url: Object.assign(target, { port }).href,
    async stop() {
      child.kill('SIGKILL')
      await exited
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
