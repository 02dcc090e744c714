import { min } from '../../domain/money.ts'

/** One token on one chain. All amounts of an asset are in one unit, whatever each chain's decimals. */
export type Position = {
  chainId: number
  /** The native coin and its wrapped token are one asset. */
  asset: string
  balance: bigint
  /** The balance less what is reserved. For a moment after reserved funds have left, it is too low by that much. */
  free: bigint
  /** On its way here. */
  incoming: bigint
  min: bigint
  target: bigint
}

export type Move<Held extends Position> = { from: Held; to: Held; amount: bigint }

/** Carries out as much of a move as it can, and says how much that was. */
export type Mover<Held extends Position> = (move: Move<Held>) => Promise<bigint>

function descending(a: bigint, b: bigint): number {
  return Number(b > a) - Number(b < a)
}

function atBest({ balance, incoming }: Position): bigint {
  return balance + incoming
}

/**
 * Tops up each position that is below its minimum at best, from those that are above their target at worst: if nothing
 * arrives and all that is reserved leaves. So no move creates the need for another, and funds never go back and forth.
 * Moves within a chain come first, as they cost only gas. Then the emptiest takes from the fullest.
 */
export async function rebalance<Held extends Position>(positions: readonly Held[], move: Mover<Held>): Promise<void> {
  const spare = new Map(positions.map((held) => [held, held.free - held.target]))
  const short = positions
    .filter((held) => atBest(held) < held.min)
    .sort((a, b) => descending(atBest(b) * a.target, atBest(a) * b.target))
  const lacking = new Map(short.map((held) => [held, held.target - atBest(held)]))
  const spareOf = (held: Held): bigint => spare.get(held) ?? 0n

  for (const withinChain of [true, false]) {
    for (const to of short) {
      const givers = positions
        .filter((from) => from.asset === to.asset && (from.chainId === to.chainId) === withinChain)
        .sort((a, b) => descending(spareOf(a), spareOf(b)))
      for (const from of givers) {
        const lacks = lacking.get(to) ?? 0n
        const amount = min(lacks, spareOf(from))
        if (amount <= 0n) continue
        const moved = await move({ from, to, amount })
        spare.set(from, spareOf(from) - moved)
        lacking.set(to, lacks - moved)
      }
    }
  }
}

/**
 * The spread for taking from a position that is left with `left`: `leanBps` more when that empties it, and as much less
 * when it keeps twice its target.
 */
export function leanOf(left: bigint, target: bigint, leanBps: number): number {
  if (left >= 2n * target) return -leanBps
  if (left <= 0n) return leanBps
  return Number(((target - left) * BigInt(leanBps)) / target)
}
