import type { Address } from 'viem'
import type { Evidence } from './intent.ts'
import type { Usd } from './money.ts'
import type { BridgeLayer } from './order.ts'

/** `WRAP` turns the native coin into its wrapped token or back, on one chain. */
export type TransferMeans = BridgeLayer | 'WRAP'

export const openTransferStatuses = ['sending', 'in-flight', 'awaiting-refund'] as const

/** The last three rest on final blocks and never change. `failed` means that nothing was sent. */
export type TransferStatus = (typeof openTransferStatuses)[number] | 'arrived' | 'refunded' | 'failed'

export type TransferProgress = {
  status: TransferStatus
  /** The bridge's own name for the transfer. */
  reference?: string
  sending?: Evidence
  /** The sending is beyond any reorg, so its funds need no reservation any more. */
  sentForGood?: boolean
  delivery?: Evidence
  refund?: Evidence
  failureReason?: string
}

export type TransferPlan = {
  means: TransferMeans
  /** What leaves the treasury. */
  from: { chainId: number; token: Address; amount: bigint }
  /** The holding that it tops up. Native coin crosses a bridge wrapped, and a later transfer unwraps it. */
  to: { chainId: number; token: Address; amount: bigint }
  /** A messaging fee, in the origin's coin. */
  nativeFee: bigint
  /** Fees and gas. */
  costUsd: Usd
}

/** A move of the treasury's own funds. `createdAt` is in Unix milliseconds. */
export type Transfer = {
  id: string
  plan: TransferPlan
  progress: TransferProgress
  createdAt: number
  version: number
}

export function isOpenTransfer({ status }: TransferProgress): boolean {
  return openTransferStatuses.some((open) => open === status)
}

/** The owner of a transfer's action and reservations. */
export function transferOwner(id: string): string {
  return `transfer:${id}`
}

/** The name of a transfer's one action. */
export const sendingName = 'send'
