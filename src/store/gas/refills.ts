import { and, eq, gt, isNull, like, sql } from 'drizzle-orm'
import type { NewAction } from '../../domain/action.ts'
import { type Usd, usdFromMicros, usdToMicrosUp } from '../../domain/money.ts'
import type { Balance, Holding, Reservation } from '../../domain/reservation.ts'
import { actionsOf, queueActions } from '../actions.ts'
import { type Database, prepared, type Reader, type Transaction, type Write } from '../database.ts'
import { markSpent, reserve } from '../reservations.ts'

/** What the treasury keeps supplied with the native coin. It also starts the owner of each refill's action. */
export type RefillKind = 'paymaster' | 'key-refill'

/** Signalled with the id of a chain on which a refill may be due. */
export function refillTopic(kind: RefillKind): string {
  return `refill:${kind}`
}

export function askForRefill(tx: Transaction, kind: RefillKind, chainId: number): void {
  tx.signal(refillTopic(kind), String(chainId))
}

const selectOpen = prepared(({ sql: queries, tables: { reservations } }) => {
  const { owner, chainId, holder, token, closedAt } = reservations
  return queries
    .select({ owner, chainId, holder, token })
    .from(reservations)
    .where(and(isNull(closedAt), like(owner, sql.placeholder('owners'))))
})

/** A refill is open for as long as it has a reservation. One that unwraps has two. */
export function openRefills(db: Reader, kind: RefillKind): Promise<(Holding & { owner: string })[]> {
  return selectOpen(db, { owners: `${kind}:%` })
}

/** Whether a refill is under way that balances read at this block do not show yet. */
export async function isRefillUnderWay(
  db: Reader,
  kind: RefillKind,
  at: Pick<Balance, 'chainId' | 'blockNumber'>,
): Promise<boolean> {
  for (const { owner, chainId } of await openRefills(db, kind)) {
    const [action] = chainId === at.chainId ? await actionsOf(db, owner) : []
    if (action && (action.outcome?.blockNumber ?? Number.POSITIVE_INFINITY) > at.blockNumber) return true
  }
  return false
}

export type NewRefill = {
  kind: RefillKind
  action: NewAction
  wanted: Reservation[]
  balances: [Balance, ...Balance[]]
  alongside?: Write
}

/** Says false if the treasury cannot spare the amount. */
export function startRefill(db: Database, { kind, action, wanted, balances, alongside }: NewRefill): Promise<boolean> {
  return db.write(async (tx) => {
    await tx.lock(`${refillTopic(kind)}:${action.chainId}`)
    if (await isRefillUnderWay(tx, kind, balances[0])) return true
    if (await reserve(tx, action.owner, wanted, balances)) return false
    await queueActions(tx, [action])
    await alongside?.(tx)
    return true
  })
}

export function endRefill(
  db: Database,
  { owner, ...holding }: Holding & { owner: string },
  spentAtBlock: number,
): Promise<void> {
  return db.write((tx) => markSpent(tx, owner, holding, { spentAtBlock, closed: true }))
}

export async function recordKeyRefill(
  { sql: queries, tables }: Transaction,
  { usd, ...refill }: { owner: string; chainId: number; wei: bigint; usd: Usd },
): Promise<void> {
  await queries.insert(tables.keyRefills).values({ ...refill, micros: usdToMicrosUp(usd), createdAt: Date.now() })
}

/** A refill that failed counts too, so that trying again is bounded. */
export async function keyRefillsSince(
  { sql: queries, tables: { keyRefills } }: Reader,
  chainId: number,
  since: number,
): Promise<Usd> {
  const [total] = await queries
    .select({ micros: sql`coalesce(sum(${keyRefills.micros}), 0)`.mapWith(Number) })
    .from(keyRefills)
    .where(and(eq(keyRefills.chainId, chainId), gt(keyRefills.createdAt, since)))
  return usdFromMicros(total?.micros ?? 0)
}
