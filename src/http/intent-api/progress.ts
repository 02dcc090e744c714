import { z } from 'zod'
import { evmChainId } from '../../domain/chain-id.ts'
import { intentStatuses, isFinal, type OriginProgress, type Progress } from '../../domain/intent.ts'
import type { ShownStatus } from './caller-status.ts'
import { hex, unixSeconds } from './replies.ts'

export const statusName = z.enum(intentStatuses)
export const finalityStatus = statusName
  .optional()
  .describe('The status by finality. Present if this server tells `x-sdk-version` of COMPLETED early.')
export const legStatus = z.enum(['PENDING', 'COMPLETED', 'FAILED'])
export const legReply = z.object({ status: legStatus, txHash: hex.optional(), timestamp: unixSeconds.optional() })

export type Leg = z.output<typeof legReply>

function leg(evidence: Progress['fill'], failed: boolean, { status }: Progress): Leg {
  if (evidence) return { status: 'COMPLETED', txHash: evidence.txHash, timestamp: evidence.timestamp }
  if (failed) return { status: 'FAILED' }
  // An intent with nothing to do completes without a transaction.
  return { status: status === 'COMPLETED' ? 'COMPLETED' : isFinal(status) ? 'FAILED' : 'PENDING' }
}

export function claimLeg(origin: OriginProgress, progress: Progress): Leg {
  return leg(origin.claim, origin.failed === true, progress)
}

export function fillLeg(progress: Progress): Leg {
  return leg(progress.fill, progress.awaitingRefund === true, progress)
}

const transactions = z.array(z.object({ chain: z.int(), txHash: hex, timestamp: unixSeconds }))

export const outcomeReply = z.object({
  status: statusName.describe('COMPLETED, FAILED and EXPIRED are final. With `x-sdk-version`, EXPIRED reads FAILED.'),
  finalityStatus,
  failureReason: z.string().optional(),
  awaitingRefund: z.boolean().optional().describe('The delivery will not happen, and the refund is on its way.'),
  refunds: transactions.describe("Transactions that returned the payer's funds."),
  releases: transactions.describe('Transactions that paid the solver out of escrow.'),
  bridge: z
    .object({ reference: z.string(), stage: z.string() })
    .optional()
    .describe("Where a bridge has the transfer, and the bridge's own name for it."),
})

export function showOutcome(shown: ShownStatus, progress: Progress): z.output<typeof outcomeReply> {
  const transactionsOf = (step: 'refund' | 'release'): z.output<typeof transactions> =>
    progress.origins.flatMap(({ chainId, [step]: evidence }) =>
      evidence ? [{ chain: evmChainId(chainId), txHash: evidence.txHash, timestamp: evidence.timestamp }] : [],
    )
  return {
    ...shown,
    failureReason: progress.failureReason,
    awaitingRefund: progress.awaitingRefund,
    refunds: transactionsOf('refund'),
    releases: transactionsOf('release'),
    bridge: progress.bridge,
  }
}
