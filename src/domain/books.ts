import type { Address, Hex } from 'viem'
import { sum } from './money.ts'

/** Why the treasury's balance changed. docs/operate/books.md describes each. */
export const movementKinds = [
  'payment',
  'fill',
  'swap',
  'wrap',
  'rebalancing',
  'bridge-fee',
  'app-fees',
  'gas-income',
  'paymaster-refill',
  'key-refill',
  'funding',
  'owner',
  'unexplained',
  'missing',
] as const
export type MovementKind = (typeof movementKinds)[number]

/** Coin that the keys or the paymaster spent. It leaves the treasury earlier, as a refill. */
export type GasKind = 'gas' | 'bundling-gas' | 'unpaid-gas' | 'unrecorded-gas' | 'sponsored-gas' | 'uncharged-gas'

/** One line of the books. A movement's amount is negative if it left the treasury. */
export type Entry = {
  chainId: number
  blockNumber: number
  /** The block's time, in Unix milliseconds. */
  at: number
  /** Null for what only a count of the balances showed. */
  txHash: Hex | null
  kind: MovementKind | GasKind
  token: Address
  amount: bigint
  /** The other side of a movement. */
  party: Address | null
  /** The owner of the action that it belongs to. */
  owner: string | null
}

/** The books keep a token's names, so that they stay readable once it has left the config. */
export type BookedToken = { token: Address; symbol: string; asset: string; decimals: number }

/** The treasury at the end of a block. An amount is undefined if it is not known. */
export type Checkpoint = {
  chainId: number
  blockNumber: number
  blockHash: Hex
  at: number
  treasuryOwner: Address
  balances: (BookedToken & { amount?: bigint })[]
}

export function isMovement({ kind }: Pick<Entry, 'kind'>): boolean {
  return movementKinds.some((movement) => movement === kind)
}

export function netOf(entries: readonly Entry[], token: Address): bigint {
  return sum(entries.filter((entry) => entry.token === token && isMovement(entry)).map(({ amount }) => amount))
}
