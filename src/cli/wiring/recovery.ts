import { setMaxListeners } from 'node:events'
import { createAttestations } from '../../layers/inventory/attestation/collect.ts'
import type { Database } from '../../store/database.ts'
import { causeOf, type RecoverOptions, recover } from '../../treasury/recovery/recover.ts'
import type { Report } from '../../treasury/recovery/report.ts'
import { recoverBooks } from './books.ts'
import { createCore } from './core.ts'
import type { Foundation } from './foundation.ts'
import { gasFeature } from './gas.ts'
import { settlementFeature } from './settlement.ts'

/** Undefined while a server holds an SQLite database. On PostgreSQL it gets the jobs that no server runs. */
function offerAsWorker(db: Database): ReturnType<Database['becomeWorker']> | undefined {
  try {
    return db.becomeWorker()
  } catch (error) {
    if (/^Another worker/.test((error as Error).message)) return undefined
    throw error
  }
}

/** Gives what the books could not explain. */
function catchUpBooks(foundation: Foundation, sinceMs: number): Promise<string[]> {
  return recoverBooks(foundation, { sinceMs }).then(
    ({ findings }) => findings.map(({ subject, problem }) => `${subject}: ${problem}`),
    (error: unknown) => [`The books: ${causeOf(error)}`],
  )
}

/** Recovers beside a server, which then does the sending, or else runs the server's own sender and engine meanwhile. */
export async function runRecovery(
  foundation: Foundation,
  options: Omit<RecoverOptions, 'needWorker'>,
): Promise<Report> {
  const { config, db, chains, keys, log } = foundation
  const stopper = new AbortController()
  const { signal } = stopper
  setMaxListeners(0, signal)
  let working: Promise<unknown> | undefined

  function needWorker(): void {
    const runJobs = !working && keys.senders.length > 0 && offerAsWorker(db)
    if (!runJobs) return
    const core = createCore(foundation, signal)
    // Whole jobs or none: its config and keys may differ from a server's, so it must take no share of that one's rows.
    const jobs = [gasFeature(core), settlementFeature(core)]
      .flatMap((feature) => feature.jobs ?? [])
      .map((job) => ({ ...job, isShared: false }))
    working = Promise.all([runJobs(jobs, signal), ...[...chains.values()].map(({ heads }) => heads.follow(signal))])
  }

  const attest = createAttestations({ chains, attesters: config.attestation.attesters, ownKeys: keys.attesters, log })
  try {
    const report = await recover({ db, chains, attest }, { ...options, needWorker })
    if (keys.senders.length === 0 && report.escrows.some(({ state }) => state === 'closing'))
      report.problems.push('No server sent what is queued, and BELAY_SENDER_KEYS is empty.')
    if (!options.dryRun) report.problems.push(...(await catchUpBooks(foundation, options.sinceMs)))
    return report
  } finally {
    stopper.abort()
    await working
  }
}
