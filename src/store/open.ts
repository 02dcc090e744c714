import type { Database } from './database.ts'
import { openPostgres, type PostgresOptions } from './drivers/postgres.ts'
import { openSqlite } from './drivers/sqlite.ts'

/** The file that a database URL names, or undefined for PostgreSQL. */
export function sqlitePathOf(url: string): string | undefined {
  if (/^postgres(ql)?:\/\//i.test(url)) return undefined
  const path = url.replace(/^(file|sqlite):(\/\/)?/i, '')
  if (/^[a-z][a-z+]+:\/\//i.test(path) || path === '' || path === ':memory:')
    throw new Error('DATABASE_URL must be a postgres:// URL or the path of a SQLite file.')
  return path
}

/** Opens the database and brings its tables up to date. */
export async function openDatabase(url: string, options: PostgresOptions): Promise<Database> {
  const path = sqlitePathOf(url)
  return path === undefined ? openPostgres(url, options) : openSqlite(path)
}
