import { z } from 'zod'
import { evmChainId } from '../../domain/chain-id.ts'
import { claimLeg, legStatus, outcomeReply, showOutcome } from '../intent-api/progress.ts'
import { addressText, hex, unixSeconds } from '../intent-api/replies.ts'
import type { StatusView } from '../intent-api/status.ts'

const claim = z.object({
  chainId: z.int(),
  status: legStatus,
  claimTransactionHash: hex.optional(),
  claimTimestamp: unixSeconds.optional(),
})

const reply = outcomeReply.extend({
  userAddress: addressText,
  claims: z.array(claim).describe("The taking of the payer's funds on each origin."),
  destinationChainId: z.int(),
  fillTransactionHash: hex.optional(),
  fillTimestamp: unixSeconds.optional(),
})

export const statusView: StatusView<typeof reply> = {
  reply,
  show: (shown, { account, destinationChainId, progress }) => ({
    ...showOutcome(shown, progress),
    userAddress: account,
    claims: progress.origins.map((origin) => {
      const { status, txHash, timestamp } = claimLeg(origin, progress)
      return { chainId: evmChainId(origin.chainId), status, claimTransactionHash: txHash, claimTimestamp: timestamp }
    }),
    destinationChainId: evmChainId(destinationChainId),
    fillTransactionHash: progress.fill?.txHash,
    fillTimestamp: progress.fill?.timestamp,
  }),
}
