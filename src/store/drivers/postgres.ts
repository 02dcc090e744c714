import { drizzle as drizzleDirect } from 'drizzle-orm/node-postgres'
import { migrate } from 'drizzle-orm/node-postgres/migrator'
import { drizzle } from 'drizzle-orm/pg-proxy'
import pg from 'pg'
import { hasCode } from '../../domain/errors.ts'
import type { Logger } from '../../runtime/log.ts'
import { type Database, type Queries, storeUnavailable, type Transaction } from '../database.ts'
import { postgresTables as tables } from '../tables/all.ts'
import { migrationsFolder, refuseNewerDatabase } from './migrations.ts'
import { leadJobs } from './postgres-leases.ts'
import { PostgresSignals } from './postgres-signals.ts'
import type { Signal } from './signals.ts'

export type PostgresOptions = {
  log: Logger
  /** How long a silent process keeps its locks before PostgreSQL ends its sessions. */
  leaseMs?: number
}

// Connection faults, exhausted resources, shutdowns, timeouts, I/O errors, read-only mode, deadlocks, and a database that
// takes no connections while it is copied or restored.
const outageStates = /^(08|53|57|58|25P03|25006|40|55P03|55000)/
const mostNamedStatements = 500

function classify(error: unknown): unknown {
  const isQueryFault = error instanceof pg.DatabaseError && !outageStates.test(error.code ?? '')
  return isQueryFault ? error : storeUnavailable(error)
}

function rethrowClassified(error: unknown): never {
  throw classify(error)
}

const statementNames = new Map<string, string>()

function queriesOn(connection: pg.Pool | pg.PoolClient): Queries {
  const queries = drizzle(async (text, values) => {
    if (!statementNames.has(text) && statementNames.size < mostNamedStatements)
      statementNames.set(text, `belay_${statementNames.size}`)
    const name = statementNames.get(text)
    return connection.query({ name, text, values, rowMode: 'array' }).catch(rethrowClassified)
  })
  return queries as unknown as Queries
}

async function applyMigrations(settings: pg.ClientConfig): Promise<void> {
  const client = new pg.Client(settings).on('error', () => undefined)
  await client.connect().catch((error: Error) => {
    throw new Error(`Cannot connect to PostgreSQL: ${error.message}`)
  })
  try {
    // A process that freezes while it starts must not keep the others from starting.
    await client.query("set idle_session_timeout = '60s'; set idle_in_transaction_session_timeout = '60s'")
    // Processes that start together take turns. The lock goes with the session.
    await client.query("select pg_advisory_lock(hashtextextended('belay:migrations', 0))")
    const { rows } = await client.query("select to_regclass('drizzle.__drizzle_migrations') as found")
    if (rows[0].found) {
      const applied = await client.query('select max(created_at) as newest from drizzle.__drizzle_migrations')
      refuseNewerDatabase('postgres', Number(applied.rows[0].newest))
    }
    await migrate(drizzleDirect(client), { migrationsFolder: migrationsFolder('postgres') })
  } finally {
    await client.end()
  }
}

export async function openPostgres(url: string, { log, leaseMs = 10_000 }: PostgresOptions): Promise<Database> {
  const settings: pg.ClientConfig = { connectionString: url, connectionTimeoutMillis: 5000, keepAlive: true }
  await applyMigrations(settings)
  const timed = { ...settings, query_timeout: 15_000 }
  // Settings go in a query, because PgBouncer refuses a connection that starts with any that it does not know.
  const limitIdling = `set idle_in_transaction_session_timeout = ${Math.ceil(leaseMs)}`
  const pool = new pg.Pool({ ...timed, max: 12, onConnect: (client) => client.query(limitIdling) })
  // A broken connection shows as a failed query. Unheard, the event would end the process.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined))
  const signals = new PostgresSignals(timed, log)
  const queriesByClient = new WeakMap<pg.PoolClient, Queries>()

  async function write<Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result> {
    const client = await pool.connect().catch(rethrowClassified)
    const run = (text: string, values?: unknown[]): Promise<pg.QueryResult> =>
      client.query(text, values).catch(rethrowClassified)
    const sql = queriesByClient.get(client) ?? queriesOn(client)
    queriesByClient.set(client, sql)
    const raised: Signal[] = []
    let broken = false
    try {
      await run('begin')
      const result = await work({
        sql,
        tables,
        // One order for everyone, so that two lockers cannot wait for each other.
        lock: async (...names) =>
          void (await run('select pg_advisory_xact_lock(hashtextextended(name, 0)) from unnest($1::text[]) name', [
            names.toSorted(),
          ])),
        signal: (topic, payload = '') => void raised.push([topic, payload]),
      })
      // After a failed query that the work caught, PostgreSQL answers a commit with a rollback and no error.
      if ((await run('commit')).command !== 'COMMIT') throw new Error('A query failed, so nothing was committed.')
      signals.publish(raised)
      return result
    } catch (error) {
      // Dropping the connection rolls back too, without a second wait on a server that does not answer.
      broken =
        hasCode(error, 'store-unavailable') ||
        (await run('rollback').then(
          () => false,
          () => true,
        ))
      throw error
    } finally {
      client.release(broken)
    }
  }

  return {
    dialect: 'postgres',
    tables,
    sql: queriesOn(pool),
    write,
    listen: (topic, listener) => signals.listen(topic, listener),
    becomeWorker: () => (jobs, stop) => leadJobs({ settings, leaseMs, log }, jobs, stop),
    async close() {
      await signals.close()
      await pool.end()
    },
  }
}
