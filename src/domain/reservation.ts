import type { Address } from 'viem'
import { nativeToken } from './address.ts'
import { isFinal, type Progress } from './intent.ts'
import { sum } from './money.ts'
import type { TokenAmount } from './order.ts'
import type { Route } from './route.ts'

export type Holding = { chainId: number; holder: Address; token: Address }
export type Reservation = Holding & TokenAmount

/** A balance, and the block that it was read at. */
export type Balance = Holding & { amount: bigint; blockNumber: number }

/** The `spentAtBlock` of funds that have not moved yet. */
export const notSpent = Number.MAX_SAFE_INTEGER

export function holdingKey({ chainId, holder, token }: Holding): string {
  return `${chainId}:${holder}:${token}`
}

/** What an accepted route may take from the payer and from the treasury, one entry for each holding. */
export function reservationsOf(route: Route): Reservation[] {
  const fromPayer = route.origins.flatMap(({ chainId, inputs, wrappedOnOpen, producedOnOpen = [] }) =>
    inputs.flatMap(({ token, amount }) => {
      const holder = route.account.address
      const native = wrappedOnOpen?.token === token ? wrappedOnOpen.amount : 0n
      // What the payer's own calls produce is not in the balance yet.
      const produced = sum(producedOnOpen.map((entry) => (entry.token === token ? entry.amount : 0n)))
      return [
        { chainId, holder, token, amount: amount - native - produced },
        { chainId, holder, token: nativeToken, amount: native },
      ]
    }),
  )
  const fromTreasury = route.inventory.map((entry) => ({ holder: route.terms.solver, ...entry }))
  const merged = new Map<string, Reservation>()
  for (const entry of [...fromPayer, ...fromTreasury]) {
    const key = holdingKey(entry)
    if (entry.amount > 0n) merged.set(key, { ...entry, amount: entry.amount + (merged.get(key)?.amount ?? 0n) })
  }
  return [...merged.values()]
}

/**
 * The block at which reserved funds left their holder, or 0 if they never will. A balance read at an earlier block
 * still includes them, so the reservation goes on counting against it.
 */
export function spentAtBlock(reservation: Holding, route: Route, progress: Progress): number {
  const paysTheFill = reservation.holder === route.terms.solver && reservation.chainId === route.destination.chainId
  const spending = paysTheFill
    ? progress.fill
    : progress.origins.find((origin) => origin.chainId === reservation.chainId)?.claim
  if (spending) return spending.blockNumber
  return isFinal(progress.status) || progress.reverted || (paysTheFill && progress.awaitingRefund) ? 0 : notSpent
}
