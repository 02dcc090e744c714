import { setMaxListeners } from 'node:events'
import type pg from 'pg'
import type { Logger } from '../../runtime/log.ts'
import { type BackgroundJob, pause } from '../../runtime/loop.ts'
import { keepSession } from './postgres-session.ts'

type LeaseOptions = { settings: pg.ClientConfig; leaseMs: number; log: Logger }

const takeFreeLocks =
  "select name from unnest($1::text[]) name where pg_try_advisory_lock(hashtextextended('belay:duty:' || name, 0))"

/**
 * Runs each job while this process holds its advisory lock. A dead process loses its locks with its session, and
 * PostgreSQL ends the session of a frozen one after `leaseMs`. Asking for free locks is also the sign of life.
 */
export function leadJobs(
  { settings, leaseMs, log }: LeaseOptions,
  jobs: BackgroundJob[],
  stop: AbortSignal,
): Promise<void> {
  async function lead(client: pg.Client, ended: AbortSignal): Promise<void> {
    const lease = new AbortController()
    setMaxListeners(0, lease.signal)
    ended.addEventListener('abort', () => lease.abort())
    const running = new Map<string, Promise<void>>()
    try {
      await client.query(`set idle_session_timeout = ${Math.ceil(leaseMs)}`)
      while (!ended.aborted) {
        const wanted = jobs.filter((job) => !running.has(job.name))
        const { rows } = await client.query<{ name: string }>(takeFreeLocks, [wanted.map((job) => job.name)])
        for (const job of wanted.filter(({ name }) => rows.some((row) => row.name === name))) {
          log.info({ job: job.name }, 'Took a job')
          running.set(job.name, job.run(lease.signal))
        }
        await pause(Math.min(500, leaseMs / 4), ended)
      }
    } finally {
      lease.abort()
      await Promise.all(running.values())
    }
  }
  return keepSession({ settings: { ...settings, query_timeout: leaseMs }, log, purpose: 'leases' }, lead, stop)
}
