import { and, eq, gt, isNull, lt, sql } from 'drizzle-orm'
import type { TokenId } from '../domain/address.ts'
import { sum } from '../domain/money.ts'
import { type Balance, type Holding, holdingKey, notSpent, type Reservation } from '../domain/reservation.ts'
import { type Database, isChain, placeholders, prepared, type Reader, type Transaction } from './database.ts'
import type { Tables } from './tables/all.ts'

const { placeholder } = sql

/** Longer than any balance read can be in flight, after which no reader can need the row. */
const keptAfterClosingMs = 5 * 60_000

function isHolder({ reservations }: Tables): ReturnType<typeof and> {
  return and(eq(reservations.holder, placeholder('holder')), isChain(reservations.chainId))
}

const selectHeld = prepared(({ sql: queries, tables }) =>
  queries
    .select({
      token: tables.reservations.token,
      // SQLite cannot add 256-bit amounts, and one row of them is read much faster than a row for each.
      amounts: sql<string>`string_agg(cast(${tables.reservations.amount} as text), ' ')`,
    })
    .from(tables.reservations)
    .where(and(isHolder(tables), gt(tables.reservations.spentAtBlock, placeholder('blockNumber'))))
    .groupBy(tables.reservations.token),
)

/** By token, what is reserved of a holder's balances as they stood at one block. */
export async function reservedOf(db: Reader, at: Omit<Balance, 'token' | 'amount'>): Promise<Map<TokenId, bigint>> {
  const rows = await selectHeld(db, at)
  return new Map(rows.map(({ token, amounts }) => [token, sum(amounts.split(' ').map(BigInt))]))
}

/** The part of a balance that nothing has a claim on. It is negative if the holder has moved reserved funds. */
export async function unreserved(db: Reader, balance: Balance): Promise<bigint> {
  return balance.amount - ((await reservedOf(db, balance)).get(balance.token) ?? 0n)
}

const insertReservation = prepared(({ sql: queries, tables: { reservations } }) =>
  queries
    .insert(reservations)
    .values({ ...placeholders('owner', 'chainId', 'holder', 'token', 'amount'), spentAtBlock: notSpent }),
)

export type Shortfall = Reservation & { available: bigint }

/** Reserves everything, or nothing and returns the first shortfall. Call it before the transaction's other writes. */
export async function reserve(
  tx: Transaction,
  owner: string,
  wanted: readonly Reservation[],
  balances: readonly Balance[],
): Promise<Shortfall | undefined> {
  await tx.lock(...wanted.map(holdingKey))
  const shortfall = await findShortfall(tx, wanted, balances)
  if (!shortfall) for (const reservation of wanted) await insertReservation(tx, { owner, ...reservation })
  return shortfall
}

export async function findShortfall(
  db: Reader,
  wanted: readonly Reservation[],
  balances: readonly Balance[],
): Promise<Shortfall | undefined> {
  for (const reservation of wanted) {
    const balance = balances.find((candidate) => holdingKey(candidate) === holdingKey(reservation))
    const available = balance ? await unreserved(db, balance) : 0n
    if (available < reservation.amount) return { ...reservation, available: available > 0n ? available : 0n }
  }
  return undefined
}

const updateSpent = prepared(({ sql: queries, tables }) =>
  queries
    .update(tables.reservations)
    .set({ spentAtBlock: sql`${placeholder('spentAtBlock')}`, closedAt: sql`${placeholder('closedAt')}` })
    .where(
      and(
        eq(tables.reservations.owner, placeholder('owner')),
        isHolder(tables),
        eq(tables.reservations.token, placeholder('token')),
      ),
    ),
)

/** Records the block at which the funds moved (0 if they never will), and whether that can still change. */
export async function markSpent(
  tx: Transaction,
  owner: string,
  holding: Holding,
  { spentAtBlock, closed }: { spentAtBlock: number; closed: boolean },
): Promise<void> {
  await updateSpent(tx, { owner, spentAtBlock, closedAt: closed ? Date.now() : null, ...holding })
}

export function listOpenReservations({
  sql: queries,
  tables,
}: Reader): Promise<Tables['reservations']['$inferSelect'][]> {
  return queries.select().from(tables.reservations).where(isNull(tables.reservations.closedAt))
}

export function sweepReservations(db: Database, now: number): Promise<void> {
  return db.write(async ({ sql: queries, tables: { reservations } }) => {
    await queries.delete(reservations).where(lt(reservations.closedAt, now - keptAfterClosingMs))
  })
}
