import { and, eq, gte, inArray, lt, sql } from 'drizzle-orm'
import { BelayError } from '../domain/errors.ts'
import { type Intent, isFinal, type Progress } from '../domain/intent.ts'
import { max, min, type Usd, usdFromMicros, usdToMicrosDown, usdToMicrosUp, usdToNumber } from '../domain/money.ts'
import type { Route } from '../domain/route.ts'
import type { Reader, Transaction } from './database.ts'

export type TradeCaps = { perAccountUsd?: Usd; totalUsd?: Usd }

const tradesLock = 'trades'
const everyone = 'all'
const minuteMs = 60_000
const hourMs = 60 * minuteMs

function minuteOf(time: number): number {
  return time - (time % minuteMs)
}

/** A minute counts until all of it is an hour old. */
function oldestMinute(now: number): number {
  return minuteOf(now) - hourMs
}

function tradersOf({ account }: Route): string[] {
  return [account.address, everyone]
}

function isCapped(caps: TradeCaps, { tradeUsd }: Route): boolean {
  return Boolean(tradeUsd) && (caps.perAccountUsd ?? caps.totalUsd) !== undefined
}

type Volume = { trader: string; minute: number; micros: number }

function recentVolumes(db: Reader, traders: string[], now: number): Promise<Volume[]> {
  const { tradeVolumes } = db.tables
  return db.sql
    .select()
    .from(tradeVolumes)
    .where(and(inArray(tradeVolumes.trader, traders), gte(tradeVolumes.minute, oldestMinute(now))))
    .orderBy(tradeVolumes.minute)
}

/** What an account that has not traded yet may trade now. Undefined if there is no cap. */
export async function roomToTrade(
  db: Reader,
  { perAccountUsd, totalUsd }: TradeCaps,
  now: number,
): Promise<Usd | undefined> {
  if (totalUsd === undefined) return perAccountUsd
  const used = (await recentVolumes(db, [everyone], now)).reduce((total, row) => total + row.micros, 0)
  const left = max(0n, totalUsd - usdFromMicros(used))
  return min(left, perAccountUsd ?? left)
}

/** Why the caps leave no room for the route's trade now. */
export async function tradeRefusal(
  db: Reader,
  caps: TradeCaps,
  route: Route,
  now: number,
): Promise<BelayError | undefined> {
  if (!isCapped(caps, route)) return undefined
  const rows = await recentVolumes(db, tradersOf(route), now)
  const wanted = usdToMicrosUp(route.tradeUsd ?? 0n)
  const limits = [
    { trader: route.account.address, cap: caps.perAccountUsd, reason: 'account-trade-cap', who: 'One account' },
    { trader: everyone, cap: caps.totalUsd, reason: 'total-trade-cap', who: 'All accounts together' },
  ]
  const refusals = limits.flatMap(({ trader, cap, reason, who }) => {
    if (cap === undefined) return []
    const minutes = rows.filter((row) => row.trader === trader)
    let excess = minutes.reduce((total, row) => total + row.micros, wanted) - usdToMicrosDown(cap)
    if (excess <= 0) return []
    const rule = `${who} may trade $${usdToNumber(cap)} between assets in an hour`
    const request = `this request trades $${Math.ceil(wanted / 1e4) / 100}`
    for (const { minute, micros } of minutes) {
      excess -= micros
      if (excess > 0) continue
      const retryAfterSeconds = Math.ceil((minute + minuteMs + hourMs - now) / 1000)
      const message = `${rule}, and ${request}, which is more than is left.`
      return new BelayError('rate-limited', message, { context: { reason, retryAfterSeconds } })
    }
    // Waiting would not help.
    return new BelayError('insufficient-liquidity', `${rule}, and ${request}.`, {
      field: 'tokenRequests',
      context: { reason },
    })
  })
  const wait = ({ context }: BelayError): number => Number(context.retryAfterSeconds ?? Number.MAX_SAFE_INTEGER)
  return refusals.sort((a, b) => wait(b) - wait(a))[0]
}

async function addVolume(tx: Transaction, route: Route, acceptedAt: number, sign: 1 | -1): Promise<void> {
  const { tradeVolumes } = tx.tables
  const [minute, micros] = [minuteOf(acceptedAt), sign * usdToMicrosUp(route.tradeUsd ?? 0n)]
  await tx.sql
    .insert(tradeVolumes)
    .values(tradersOf(route).map((trader) => ({ trader, minute, micros })))
    .onConflictDoUpdate({
      target: [tradeVolumes.trader, tradeVolumes.minute],
      set: { micros: sql`${tradeVolumes.micros} + ${micros}` },
    })
}

/** Counts the trade of an intent that is being accepted, or throws. It says whether a cap made it count. */
export async function countTrade(tx: Transaction, caps: TradeCaps, route: Route, now: number): Promise<boolean> {
  if (!isCapped(caps, route)) return false
  await tx.lock(tradesLock)
  const refusal = await tradeRefusal(tx, caps, route, now)
  if (refusal) throw refusal
  await tx.sql.delete(tx.tables.tradeVolumes).where(lt(tx.tables.tradeVolumes.minute, oldestMinute(now)))
  await addVolume(tx, route, now, 1)
  return true
}

function mayTrade({ status, fill, awaitingRefund, origins }: Progress): boolean {
  if (fill || status === 'COMPLETED') return true
  return !isFinal(status) && !awaitingRefund && !origins.some((origin) => origin.failed || origin.refund)
}

/** An intent that will not be filled gives its room back at once, or failing on purpose would use up the caps. */
export async function recountTrade(tx: Transaction, before: Progress, intent: Intent): Promise<void> {
  const { id, route, progress, createdAt } = intent
  if (!route.tradeUsd || mayTrade(before) === mayTrade(progress)) return
  const { intents } = tx.tables
  const [row] = await tx.sql.select({ counted: intents.tradeCounted }).from(intents).where(eq(intents.id, id))
  if (!row?.counted) return
  await tx.lock(tradesLock)
  if (createdAt >= oldestMinute(Date.now())) await addVolume(tx, route, createdAt, mayTrade(progress) ? 1 : -1)
}
