import type { Hex } from 'viem'
import type { AccountId } from './address.ts'
import type { ChainId } from './chain-id.ts'

/** The value of a fill that rests on one escrow which is not final. */
export type Stake = {
  chainId: ChainId
  projectId: string
  account: AccountId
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
  account: AccountId | null
}

/** How long credit that was never repaid goes on counting against the caps. Otherwise they would bound no loss. */
export const lossRememberedMs = 24 * 3_600_000
