import type { Logger } from '../runtime/log.ts'
import { type BackgroundJob, loopJob } from '../runtime/loop.ts'
import type { Database } from '../store/database.ts'
import { sweepQuotes } from '../store/quotes.ts'
import { sweepReservations } from '../store/reservations.ts'

/** Deletes expired quotes and the reservations of finished intents. */
export function housekeepingJob(db: Database, log: Logger): BackgroundJob {
  return loopJob({
    name: 'housekeeping',
    log,
    intervalMs: 5000,
    async pass(again) {
      if (await sweepQuotes(db, Date.now())) again()
      else await sweepReservations(db, Date.now())
    },
  })
}
