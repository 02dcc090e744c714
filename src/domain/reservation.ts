import { type AccountId, nativeToken, type TokenId } from './address.ts'
import type { ChainId } from './chain-id.ts'
import { isFinal, type Progress } from './intent.ts'
import { sum } from './money.ts'
import type { Route } from './route.ts'

export type Holding = { chainId: ChainId; holder: AccountId; token: TokenId }
export type Reservation = Holding & { amount: bigint }

/** A balance, and the block that it was read at. */
export type Balance = Holding & { amount: bigint; blockNumber: number }

/** The `spentAtBlock` of funds that have not moved yet. */
export const notSpent = Number.MAX_SAFE_INTEGER

export function holdingKey({ chainId, holder, token }: Holding): string {
  return `${chainId}:${holder}:${token}`
}

function solverOn({ destination, terms }: Route, chainId: ChainId): AccountId {
  return chainId === destination.chainId ? (destination.solver ?? terms.solver) : terms.solver
}

/** What an accepted route may take from the payer and from the treasury, one entry for each holding. */
export function reservationsOf(route: Route): Reservation[] {
  // A payment by transaction has left the payer before its intent exists.
  const origins = route.paidByTransaction ? [] : route.origins
  const fromPayer = origins.flatMap(({ chainId, inputs, wrappedOnOpen, producedOnOpen = [] }) =>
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
  const fromTreasury = route.inventory.map((entry) => ({ holder: solverOn(route, entry.chainId), ...entry }))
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
  const { chainId, holder } = reservation
  const paysTheFill = chainId === route.destination.chainId && holder === solverOn(route, chainId)
  const spending = paysTheFill ? progress.fill : progress.origins.find((origin) => origin.chainId === chainId)?.claim
  if (spending) return spending.blockNumber
  return isFinal(progress.status) || progress.reverted || (paysTheFill && progress.awaitingRefund) ? 0 : notSpent
}
