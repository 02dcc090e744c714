import { sql } from 'drizzle-orm'
import { expect, test } from 'vitest'
import { createLogger } from '../../src/runtime/log.ts'
import { openDatabase } from '../../src/store/open.ts'
import { listProjects } from '../../src/store/projects.ts'
import { staged } from '../faults/stage.ts'
import { hasPostgres } from '../support/installed-postgres.ts'
import { createDatabase } from '../support/postgres.ts'
import { until } from '../support/until.ts'
import { pgbouncerPath, startPgBouncer } from './pgbouncer.ts'

test.runIf(hasPostgres)(
  'PgBouncer in session mode carries migrations, signals, leases and intents',
  async ({ skip }) => {
    if (!pgbouncerPath) {
      console.warn('PgBouncer is not installed, so its test was left out.')
      skip('PgBouncer is not installed')
    }
    await staged({ dialect: 'postgres' }, async (stage) => {
      const { world } = stage
      const bouncer = await startPgBouncer(world.database.url)
      const cleanUps = [bouncer.stop]
      try {
        const empty = new URL(await createDatabase(world.database.postgres.url)).pathname
        const fresh = await openDatabase(new URL(empty, bouncer.url).href, {
          log: createLogger('silent'),
          leaseMs: 7000,
        })
        cleanUps.push(() => fresh.close())
        expect(await listProjects(fresh)).toEqual([])
        const limit = { value: sql`current_setting('idle_in_transaction_session_timeout')` }
        expect(await fresh.sql.select(limit).from(sql`(select 1) one`)).toEqual([{ value: '7s' }])
        await cleanUps.pop()()

        await world.restart({ role: 'api', databaseUrl: bouncer.url })
        cleanUps.push(() => world.server.stop())
        const heard = new Set()
        world.core.db.listen('intent', (id) => heard.add(id))
        const served = []
        // The second worker gets its jobs only if the first one's locks went with its session.
        for (let turn = 0; turn < 2; turn++) {
          const order = await stage.order()
          served.push(order)
          heard.clear()
          const worker = await world.startPeer({ role: 'worker', databaseUrl: bouncer.url })
          cleanUps.push(worker.stop)
          await until(() => heard.has(order.id), "the worker's signal")
          await stage.expectSettled(served)
          await worker.stop()
        }
      } finally {
        for (const cleanUp of cleanUps.toReversed()) await cleanUp()
      }
    })()
  },
)
