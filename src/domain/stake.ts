import type { Address, Hex } from 'viem'

/** The value of a fill that rests on one escrow which is not final. */
export type Stake = {
  chainId: number
  projectId: string
  account: Address
  /** Millionths of a dollar. */
  micros: number
  /** The action that opens the escrow, as it stood when `blockNumber` was read from it. */
  claimId: Hex | null
  claimRevision: number | null
  /** Null while the escrow is not open, which makes the fill credit. */
  blockNumber: number | null
  /** Set once the escrow will never open. Until then, in Unix milliseconds, the loss counts against the credit caps. */
  lostUntil: number | null
}

/** A sum of stakes. Only credit is told apart by project and account. */
export type StakeTotal = Pick<Stake, 'chainId' | 'micros' | 'blockNumber' | 'lostUntil'> & {
  projectId: string | null
  account: Address | null
}

/** How long credit that was never repaid goes on counting against the caps. Otherwise they would bound no loss. */
export const lossRememberedMs = 24 * 3_600_000
