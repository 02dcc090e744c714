import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, realpathSync, renameSync, rmSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import Sqlite from 'better-sqlite3'
import { refuseNewerDatabase } from './drivers/migrations.ts'

function using<Result>(connection: Sqlite.Database, work: (connection: Sqlite.Database) => Result): Result {
  try {
    return work(connection)
  } finally {
    connection.close()
  }
}

/** Throws unless the file is a whole Belay database. Gives the time of its newest migration. */
export function inspectDatabase(path: string): number {
  if (!existsSync(path)) throw new Error(`There is no database at ${resolve(path)}.`)
  try {
    return using(new Sqlite(path, { readonly: true }), (connection) => {
      if (connection.pragma('quick_check(1)', { simple: true }) !== 'ok') throw new Error('it is damaged')
      return Number(connection.prepare('select max(created_at) from __drizzle_migrations').pluck().get())
    })
  } catch (error) {
    throw new Error(`${path} is not a sound Belay database: ${(error as Error).message}.`)
  }
}

/** Copies one snapshot, without holding up writers. The target has its name only once it is whole and on disk. */
function copySnapshot(source: string, target: string, beforeRename?: () => void): void {
  mkdirSync(dirname(target), { recursive: true })
  const partial = `${target}.${process.pid}.partial`
  // Made here so that it is private from the start: it holds webhook secrets.
  const file = openSync(partial, 'wx', 0o600)
  try {
    using(new Sqlite(source, { readonly: true }), (connection) => connection.prepare('vacuum into ?').run(partial))
    fsyncSync(file)
    inspectDatabase(partial)
    beforeRename?.()
    renameSync(partial, target)
  } finally {
    closeSync(file)
    rmSync(partial, { force: true })
  }
}

/** It applies no migration, so a new release can back up an old database before upgrading it. */
export function backUpDatabase(path: string, target: string): void {
  if (!existsSync(path)) throw new Error(`There is no database at ${resolve(path)}.`)
  if (existsSync(target)) throw new Error(`${target} exists already. Choose another name.`)
  copySnapshot(path, target)
}

function refuseIfOpen(path: string): void {
  try {
    // In WAL mode every open connection holds a shared lock, even when idle.
    using(new Sqlite(path, { timeout: 0 }), (connection) =>
      connection.exec('pragma locking_mode = exclusive; begin exclusive; commit'),
    )
  } catch (error) {
    // Any other fault means a damaged database, which is what a restore is for.
    if (error instanceof Sqlite.SqliteError && error.code.startsWith('SQLITE_BUSY'))
      throw new Error(`${path} is in use. Stop the server first.`)
  }
}

/** Puts a backup in the database's place. Gives the name under which the old database is kept, if there was one. */
export function restoreDatabase(backup: string, databasePath: string): string | undefined {
  refuseNewerDatabase('sqlite', inspectDatabase(backup))
  const existed = existsSync(databasePath)
  const path = existed ? realpathSync(databasePath) : databasePath
  const kept = `${path}-replaced-${Date.now()}`
  copySnapshot(backup, path, () => {
    if (existed) refuseIfOpen(path)
    // A log left beside the new file would be replayed into it.
    for (const suffix of ['', '-wal', '-shm']) if (existsSync(path + suffix)) renameSync(path + suffix, kept + suffix)
  })
  return existed ? kept : undefined
}
