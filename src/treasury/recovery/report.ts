import type { Address, Hex } from 'viem'
import type { TokenAmount } from '../../domain/order.ts'
import type { Standing } from './close.ts'
import type { LostEscrow, LostFill } from './survey.ts'

export type EscrowReport = {
  chainId: number
  escrowId: Hex
  fillId: Hex
  intentId: string | null
  payer: Address
  inputs: TokenAmount[]
  refundAfter: number
  txHash: Hex
  state: Standing['state']
  reason: string | undefined
}

/** `lost`: an escrow of it went back to the payer. `unexplained`: no escrow was found that pays for it. */
export type FillReport = { chainId: number; fillId: Hex; txHash: Hex; state: 'paid' | 'owed' | 'lost' | 'unexplained' }

/** Without a project, nobody in the database has that payout address. */
export type PayoutReport = TokenAmount & { chainId: number; projectId: string | null; to: Address; txHash: Hex }

export type Report = {
  escrows: EscrowReport[]
  fills: FillReport[]
  payouts: PayoutReport[]
  /** Intents of the database that have not ended. The server finishes them. */
  openIntents: string[]
  problems: string[]
}

export function reportEscrow({ chain, id, log, claim, order }: LostEscrow, standing: Standing): EscrowReport {
  const { fillId, payer, inputs, refundAfter } = claim
  const names = { chainId: chain.id, escrowId: id, fillId, intentId: order?.nonce.toString() ?? null }
  const reason = 'reason' in standing ? standing.reason : undefined
  return { ...names, payer, inputs, refundAfter, txHash: log.txHash, state: standing.state, reason }
}

export function hasEnded({ state }: Pick<EscrowReport, 'state'>): boolean {
  return state === 'released' || state === 'refunded' || state === 'foreign'
}

export function reportFill({ chain, id, log, isSettled }: LostFill, escrows: readonly EscrowReport[]): FillReport {
  const own = escrows.filter(({ fillId, state }) => fillId === id && state !== 'foreign')
  const fill = { chainId: chain.id, fillId: id, txHash: log.txHash }
  if (own.length === 0) return { ...fill, state: isSettled ? 'paid' : 'unexplained' }
  if (!own.every(hasEnded)) return { ...fill, state: 'owed' }
  return { ...fill, state: own.some(({ state }) => state === 'refunded') ? 'lost' : 'paid' }
}

export function needsOperator({ escrows, fills, problems }: Report): boolean {
  const states = [...escrows, ...fills].map(({ state }) => state)
  return problems.length > 0 || states.some((state) => ['stuck', 'closing', 'unexplained'].includes(state))
}
