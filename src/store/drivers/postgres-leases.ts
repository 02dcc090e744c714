import { setMaxListeners } from 'node:events'
import type pg from 'pg'
import type { Logger } from '../../runtime/log.ts'
import { type BackgroundJob, pause } from '../../runtime/loop.ts'
import { Share } from '../../runtime/partitions.ts'
import { ensurePartitions, evenOut, jobLock } from './postgres-partitions.ts'
import { keepSession } from './postgres-session.ts'

type LeaseOptions = { settings: pg.ClientConfig; leaseMs: number; log: Logger }

const takeFreeLocks = `
  select name from unnest($1::text[], $2::boolean[]) job(name, is_shared)
  where case when is_shared then pg_try_advisory_lock_shared(${jobLock}) else pg_try_advisory_lock(${jobLock}) end`

/**
 * Runs each job while this process holds its advisory lock. A dead process loses its locks with its session, and
 * PostgreSQL ends the session of a frozen one in time for another to step in within `leaseMs`. Asking for free locks is
 * also the sign of life.
 */
export function leadJobs(
  { settings, leaseMs, log }: LeaseOptions,
  jobs: BackgroundJob[],
  stop: AbortSignal,
): Promise<void> {
  const everyMs = Math.min(500, leaseMs / 8)
  const shared = jobs.filter((job) => job.isShared).map((job) => job.name)

  async function lead(client: pg.Client, ended: AbortSignal): Promise<void> {
    const lease = new AbortController()
    setMaxListeners(0, lease.signal)
    ended.addEventListener('abort', () => lease.abort())
    const running = new Map<string, Promise<void>>()
    const shares = new Map<string, Share>()
    try {
      await client.query(`set idle_session_timeout = ${Math.ceil(leaseMs - everyMs)}`)
      await ensurePartitions(client, shared)
      while (!ended.aborted) {
        const wanted = jobs.filter((job) => !running.has(job.name))
        const values = [wanted.map((job) => job.name), wanted.map((job) => job.isShared === true)]
        const { rows } = await client.query<{ name: string }>(takeFreeLocks, values)
        for (const job of wanted.filter(({ name }) => rows.some((row) => row.name === name))) {
          log.info({ job: job.name }, 'Took a job')
          if (job.isShared) shares.set(job.name, new Share([]))
          running.set(job.name, job.run(lease.signal, shares.get(job.name)))
        }
        await evenOut(client, shares)
        await pause(everyMs, ended)
      }
    } finally {
      lease.abort()
      await Promise.all(running.values())
    }
  }
  return keepSession({ settings: { ...settings, query_timeout: leaseMs }, log, purpose: 'leases' }, lead, stop)
}
