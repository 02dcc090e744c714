import * as pg from 'drizzle-orm/pg-core'
import * as sqlite from 'drizzle-orm/sqlite-core'
import { type ChainId, fromChainNumber, toChainNumber } from '../../domain/chain-id.ts'
import { fromStoredJson, toStoredJson, type Upgrade } from '../json.ts'

type JsonColumn = {
  dataType(): string
  toDriver(value: unknown): string | null
  fromDriver(text: string | null): unknown
}

function asJson(name: string, upgrades: readonly Upgrade[] = []): JsonColumn {
  return {
    dataType: () => 'text',
    // Prepared statements pass null through the encoder too.
    toDriver: (value) => (value === null ? null : toStoredJson(value, upgrades)),
    fromDriver: (text) => fromStoredJson(text ?? 'null', name, upgrades),
  }
}

const asDigits = {
  toDriver: (value: bigint): string => value.toString(),
  fromDriver: (digits: string): bigint => BigInt(digits),
}

const asChainNumber = {
  toDriver: toChainNumber,
  // PostgreSQL's driver gives a bigint as text.
  fromDriver: (stored: number | string): ChainId => fromChainNumber(Number(stored)),
}

/**
 * The column types that tables are declared with, once for both databases. Queries are typed against the SQLite kit,
 * so they must keep to SQL that both understand.
 */
export const sqliteKit = {
  table: sqlite.sqliteTable,
  index: sqlite.index,
  uniqueIndex: sqlite.uniqueIndex,
  primaryKey: sqlite.primaryKey,
  text: (name: string) => sqlite.text(name),
  /** Any safe integer. */
  integer: (name: string) => sqlite.integer(name),
  /** A chain of any family, stored as an integer. Compare it with a placeholder through `isChain`. */
  chain: (name: string) =>
    sqlite.customType<{ data: ChainId; driverData: number | string }>({ dataType: () => 'integer', ...asChainNumber })(
      name,
    ),
  /** A primary key that rises and is never reused. */
  serial: (name: string) => sqlite.integer(name).primaryKey({ autoIncrement: true }),
  boolean: (name: string) => sqlite.integer(name, { mode: 'boolean' }),
  /** An exact 256-bit amount. SQLite holds it as text, so add and compare amounts in code. */
  amount: (name: string) =>
    sqlite.customType<{ data: bigint; driverData: string }>({ dataType: () => 'text', ...asDigits })(name),
  /** For Belay's own types, with the steps from their older formats. Keep JSON that a user shaped as text. */
  json: <Value>(name: string, upgrades?: readonly Upgrade[]) =>
    sqlite.customType<{ data: unknown; driverData: string | null }>(asJson(name, upgrades))(name).$type<Value>(),
}

export type Kit = typeof sqliteKit

export const postgresKit = {
  table: pg.pgTable,
  index: pg.index,
  uniqueIndex: pg.uniqueIndex,
  primaryKey: pg.primaryKey,
  text: (name: string) => pg.text(name),
  integer: (name: string) => pg.bigint(name, { mode: 'number' }),
  chain: (name: string) =>
    pg.customType<{ data: ChainId; driverData: number | string }>({ dataType: () => 'bigint', ...asChainNumber })(name),
  serial: (name: string) => pg.bigserial(name, { mode: 'number' }).primaryKey(),
  boolean: (name: string) => pg.boolean(name),
  amount: (name: string) =>
    pg.customType<{ data: bigint; driverData: string }>({ dataType: () => 'numeric(78, 0)', ...asDigits })(name),
  json: (name: string, upgrades?: readonly Upgrade[]) =>
    pg.customType<{ data: unknown; driverData: string | null }>(asJson(name, upgrades))(name),
} satisfies Record<keyof Kit, unknown> as unknown as Kit
