import { mkdirSync, realpathSync } from 'node:fs'
import { dirname } from 'node:path'
import Sqlite from 'better-sqlite3'
import { drizzle as drizzleSync } from 'drizzle-orm/better-sqlite3'
import { migrate } from 'drizzle-orm/better-sqlite3/migrator'
import { drizzle } from 'drizzle-orm/sqlite-proxy'
import { LRUCache } from 'lru-cache'
import { type Database, type Queries, storeUnavailable, type Transaction } from '../database.ts'
import { sqliteTables as tables } from '../tables/all.ts'
import { migrationsFolder, refuseNewerDatabase } from './migrations.ts'
import { LocalSignals, type Signal } from './signals.ts'

const outageCodes = /^SQLITE_(FULL|IOERR|BUSY|LOCKED|CANTOPEN|READONLY|NOMEM)/

function classify(error: unknown): unknown {
  return error instanceof Sqlite.SqliteError && outageCodes.test(error.code) ? storeUnavailable(error) : error
}

type Execute = (text: string, params?: unknown[]) => unknown[]

function executorFor(connection: Sqlite.Database): Execute {
  const statements = new LRUCache<string, Sqlite.Statement>({ max: 500 })
  return (text, params = []) => {
    try {
      let statement = statements.get(text)
      if (!statement) {
        statement = connection.prepare(text)
        if (statement.reader) statement.raw()
        statements.set(text, statement)
      }
      if (statement.reader) return statement.all(params)
      statement.run(params)
      return []
    } catch (error) {
      throw classify(error)
    }
  }
}

function queriesOn(execute: Execute): Queries {
  return drizzle(async (text, params) => ({ rows: execute(text, params) }))
}

type QueuedWrite = {
  work(tx: Transaction): Promise<unknown>
  resolve(result: unknown): void
  reject(error: unknown): void
}

/** Writes that arrive together share one commit, and so one sync of the disk. Each can still fail alone. */
function groupCommitter(connection: Sqlite.Database, signals: LocalSignals): Database['write'] {
  const execute = executorFor(connection)
  const sql = queriesOn(execute)
  let waiting: QueuedWrite[] = []

  async function runInSavepoint(write: QueuedWrite): Promise<() => void> {
    const raised: Signal[] = []
    execute('savepoint write')
    try {
      const signal = (topic: string, payload = ''): void => void raised.push([topic, payload])
      const result = await write.work({ sql, tables, lock: async () => undefined, signal })
      execute('release write')
      return () => {
        write.resolve(result)
        signals.deliver(raised)
      }
    } catch (error) {
      // A full disk can make SQLite roll the whole transaction back by itself.
      if (!connection.inTransaction) throw error
      execute('rollback to write')
      execute('release write')
      return () => write.reject(error)
    }
  }

  function abandon(): void {
    try {
      if (connection.inTransaction) execute('rollback')
    } catch {
      // A failing disk can refuse this too. The next commit tries again first.
    }
  }

  async function commitWaiting(): Promise<void> {
    const writes = waiting
    const answers: (() => void)[] = []
    try {
      if (connection.inTransaction) execute('rollback')
      execute('begin immediate')
      for (const write of writes) answers.push(await runInSavepoint(write))
      execute('commit')
    } catch (error) {
      abandon()
      answers.splice(0, answers.length, ...writes.map((write) => () => write.reject(error)))
    }
    waiting = []
    for (const answer of answers) answer()
  }

  // A write that arrives during a commit joins it: `writes` and `waiting` are one array until the commit ends.
  return <Result>(work: (tx: Transaction) => Promise<Result>) =>
    new Promise<Result>((resolve, reject) => {
      if (waiting.push({ work, resolve, reject }) === 1) setImmediate(commitWaiting)
    })
}

/** The operating system drops the file lock when its process dies, so a crash leaves nothing to clean up. */
function takeWorkerLock(path: string): Sqlite.Database {
  const lock = new Sqlite(`${realpathSync(path)}-worker`, { timeout: 0 })
  try {
    lock.pragma('journal_mode = memory')
    lock.exec('begin exclusive')
    return lock
  } catch (error) {
    lock.close()
    if (!(error instanceof Sqlite.SqliteError) || error.code !== 'SQLITE_BUSY') throw error
    throw new Error(`Another worker is using ${path}. SQLite allows one worker; use PostgreSQL to run several.`)
  }
}

function applyMigrations(connection: Sqlite.Database): void {
  if (connection.prepare("select 1 from sqlite_master where name = '__drizzle_migrations'").get()) {
    const newest = connection.prepare('select max(created_at) from __drizzle_migrations').pluck().get()
    refuseNewerDatabase('sqlite', Number(newest))
  }
  migrate(drizzleSync(connection), { migrationsFolder: migrationsFolder('sqlite') })
}

export function openSqlite(path: string): Database {
  mkdirSync(dirname(path), { recursive: true })
  const writer = new Sqlite(path, { timeout: 2000 })
  try {
    writer.pragma('journal_mode = wal')
    writer.pragma('synchronous = full')
    // In pages. A busy page is then copied to the database once for many more commits.
    writer.pragma('wal_autocheckpoint = 4000')
    // Savepoints keep their journals there.
    writer.pragma('temp_store = memory')
    applyMigrations(writer)
  } catch (error) {
    writer.close()
    throw error
  }
  // Reads have a connection of their own, so that they never see a write that is not committed.
  const reader = new Sqlite(path, { readonly: true })
  const signals = new LocalSignals()
  const write = groupCommitter(writer, signals)
  let workerLock: Sqlite.Database | undefined

  return {
    dialect: 'sqlite',
    tables,
    sql: queriesOn(executorFor(reader)),
    write,
    listen: (topic, listener) => signals.listen(topic, listener),
    becomeWorker() {
      workerLock = takeWorkerLock(path)
      return async (jobs, stop) => void (await Promise.all(jobs.map((job) => job.run(stop))))
    },
    async close() {
      await write(async () => undefined).catch(() => undefined)
      for (const connection of [reader, writer, workerLock]) connection?.close()
    },
  }
}
