import { idInOwner, isSettled } from '../../domain/action.ts'
import { isFinal, ownerOf } from '../../domain/intent.ts'
import { holdingKey, type Reservation, reservationsOf } from '../../domain/reservation.ts'
import { actionsOf } from '../../store/actions.ts'
import type { Reader } from '../../store/database.ts'
import { findIntent, scanUnfinished } from '../../store/intents.ts'
import { listOpenReservations } from '../../store/reservations.ts'
import { type Finding, orUnchecked } from './finding.ts'

function describe({ amount, token, holder, chainId }: Reservation): string {
  return `${amount} of ${token} held by ${holder} on chain ${chainId}`
}

function without(some: Reservation[], others: Reservation[]): Reservation[] {
  return some.filter(
    (one) => !others.some((other) => holdingKey(other) === holdingKey(one) && other.amount === one.amount),
  )
}

async function problemsOf(db: Reader, owner: string, held: Reservation[]): Promise<string[]> {
  const stale = (why: string, reservations = held): string[] =>
    reservations.map((reservation) => `${describe(reservation)} is reserved, and ${why}`)
  const intentId = idInOwner(ownerOf, owner)
  if (intentId === undefined)
    return (await actionsOf(db, owner)).every(isSettled) ? stale('no action is left to spend it') : []
  const intent = await findIntent(db, intentId)
  if (!intent) return stale('there is no such intent')
  if (isFinal(intent.progress.status)) return stale(`the intent is ${intent.progress.status}`)
  const needed = reservationsOf(intent.route)
  return [
    ...stale('the intent does not need it', without(held, needed)),
    ...without(needed, held).map((reservation) => `${describe(reservation)} is needed, and not reserved`),
  ]
}

/** Every open reservation has unfinished work behind it, and every unfinished intent has its reservations. */
export async function checkReservations(db: Reader): Promise<Finding[]> {
  const byOwner = new Map<string, Reservation[]>([...(await scanUnfinished(db)).keys()].map((id) => [ownerOf(id), []]))
  for (const row of await listOpenReservations(db)) byOwner.set(row.owner, [...(byOwner.get(row.owner) ?? []), row])
  const findings: Finding[] = []
  for (const [owner, held] of byOwner) {
    const subject = `reservation of ${owner}`
    const check = async (): Promise<Finding[]> =>
      (await problemsOf(db, owner, held)).map((problem) => ({ subject, problem }))
    findings.push(...(await orUnchecked(subject, check)))
  }
  return findings
}
