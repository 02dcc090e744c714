import { and, eq, gt, sql } from 'drizzle-orm'
import type { NewAction } from '../../domain/action.ts'
import { evmChainId } from '../../domain/chain-id.ts'
import { type Usd, usdFromMicros, usdToMicrosUp } from '../../domain/money.ts'
import type { Balance, Reservation } from '../../domain/reservation.ts'
import { actionsOf, queueActions } from '../actions.ts'
import { type Database, prepared, type Reader, type Transaction, type Write } from '../database.ts'
import { reserve } from '../reservations.ts'

/** What the treasury keeps supplied with the native coin. It also starts the owner of each refill's action. */
export type RefillKind = 'paymaster' | 'key-refill'

/** Signalled with the id of a chain on which a refill may be due. */
export function refillTopic(kind: RefillKind): string {
  return `refill:${kind}`
}

export function askForRefill(tx: Transaction, kind: RefillKind, chainId: number): void {
  tx.signal(refillTopic(kind), String(chainId))
}

export type OpenRefill = { owner: string; chainId: number }

const selectOpen = prepared(({ sql: queries, tables: { openRefills: refills } }) =>
  queries
    .select({ owner: refills.owner, chainId: refills.chainId })
    .from(refills)
    .where(eq(refills.kind, sql.placeholder('kind'))),
)

export function openRefills(db: Reader, kind: RefillKind): Promise<OpenRefill[]> {
  return selectOpen(db, { kind })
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

function latestName(kind: RefillKind, chainId: number): string {
  return `latest-${refillTopic(kind)}:${chainId}`
}

/** The owner of the refill that was started last on a chain, whether or not it has ended. */
export async function latestRefill(
  { sql: queries, tables: { settings } }: Reader,
  kind: RefillKind,
  chainId: number,
): Promise<string | undefined> {
  const [row] = await queries
    .select()
    .from(settings)
    .where(eq(settings.name, latestName(kind, chainId)))
  return row?.value
}

export type NewRefill = {
  kind: RefillKind
  /** The latest refill from before the need was read. Another worker's since then may have met the need. */
  after: string | undefined
  action: NewAction
  wanted: Reservation[]
  balances: [Balance, ...Balance[]]
  alongside?: Write
}

/** Says false if the treasury cannot spare the amount. */
export function startRefill(db: Database, refill: NewRefill): Promise<boolean> {
  const { kind, after, action, wanted, balances, alongside } = refill
  const chainId = evmChainId(action.chainId)
  return db.write(async (tx) => {
    await tx.lock(`${refillTopic(kind)}:${chainId}`)
    if ((await latestRefill(tx, kind, chainId)) !== after || (await isRefillUnderWay(tx, kind, balances[0])))
      return true
    if (await reserve(tx, action.owner, wanted, balances)) return false
    const { openRefills: refills, settings } = tx.tables
    await tx.sql.insert(refills).values({ owner: action.owner, kind, chainId })
    await tx.sql
      .insert(settings)
      .values({ name: latestName(kind, chainId), value: action.owner })
      .onConflictDoUpdate({ target: settings.name, set: { value: action.owner } })
    await queueActions(tx, [action])
    await alongside?.(tx)
    return true
  })
}

/** Closes its reservations, of which one that unwraps has two. */
export function endRefill(db: Database, owner: string, spentAtBlock: number): Promise<void> {
  return db.write(async ({ sql: queries, tables: { openRefills: refills, reservations } }) => {
    await queries.delete(refills).where(eq(refills.owner, owner))
    await queries.update(reservations).set({ spentAtBlock, closedAt: Date.now() }).where(eq(reservations.owner, owner))
  })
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
