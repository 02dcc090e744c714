import { type Column, eq, type Placeholder, type SQL, sql } from 'drizzle-orm'
import type { SqliteRemoteDatabase } from 'drizzle-orm/sqlite-proxy'
import { BelayError } from '../domain/errors.ts'
import type { BackgroundJob, Unsubscribe } from '../runtime/loop.ts'
import type { Tables } from './tables/all.ts'

/** The part of drizzle that works alike on both databases. Await a query; do not call `.get`, `.all` or `.run`. */
export type Queries = Pick<SqliteRemoteDatabase, 'select' | 'selectDistinct' | 'insert' | 'update' | 'delete'>

/** Anything that can be read from: the database, or a transaction in it. */
export type Reader = { sql: Queries; tables: Tables }

export type Transaction = Reader & {
  /** Waits for other transactions that took any of these names. Take all of them in one call, before any write. */
  lock(...names: string[]): Promise<void>
  /** Tells listeners in every process, after the commit. It is only a hint: they must also poll. */
  signal(topic: string, payload?: string): void
}

/** A write that joins another business step's transaction. If it throws, the whole step is undone. */
export type Write = (tx: Transaction) => Promise<void>

export type Database = Reader & {
  dialect: 'sqlite' | 'postgres'
  /** Resolves once the work is on disk. The work must await nothing but its own queries. */
  write<Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result>
  listen(topic: string, listener: (payload: string) => void): Unsubscribe
  /** Claims the right to be a worker, and gives the function that runs jobs among all the workers. */
  becomeWorker(): (jobs: BackgroundJob[], stop: AbortSignal) => Promise<void>
  close(): Promise<void>
}

type Statement<Result> = { execute(values?: Record<string, unknown>): Promise<Result> }

/** Builds a query once for each connection. Drizzle takes longer to build a simple query than SQLite takes to run it. */
export function prepared<Result>(
  build: (reader: Reader) => { prepare(): Statement<Result> },
): (reader: Reader, values?: Record<string, unknown>) => Promise<Result> {
  const statements = new WeakMap<Queries, Statement<Result>>()
  return (reader, values) => {
    let statement = statements.get(reader.sql)
    if (!statement) {
      statement = build(reader).prepare()
      statements.set(reader.sql, statement)
    }
    return statement.execute(values)
  }
}

/** A placeholder for each column, under the column's own name. */
export function placeholders<Name extends string>(...names: Name[]): Record<Name, Placeholder> {
  return Object.fromEntries(names.map((name) => [name, sql.placeholder(name)])) as never
}

/** Compares a chain column with the placeholder `chainId`. A bare placeholder would skip the column's encoding. */
export function isChain(column: Column): SQL {
  return eq(column, sql.param(sql.placeholder('chainId'), column))
}

export function storeUnavailable(cause: unknown): BelayError {
  return new BelayError('store-unavailable', 'The database is unavailable. Try again shortly.', { cause })
}
