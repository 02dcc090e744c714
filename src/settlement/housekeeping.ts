import type { Logger } from '../runtime/log.ts'
import { type Duty, loopDuty } from '../runtime/loop.ts'
import type { Database } from '../store/database.ts'
import { sweepQuotes } from '../store/quotes.ts'
import { sweepReservations } from '../store/reservations.ts'

/** Deletes expired quotes and the reservations of finished intents. */
export function housekeepingDuty(db: Database, log: Logger): Duty {
  return loopDuty({
    name: 'housekeeping',
    log,
    intervalMs: 5000,
    async pass(again) {
      if (await sweepQuotes(db, Date.now())) again()
      else await sweepReservations(db, Date.now())
    },
  })
}
