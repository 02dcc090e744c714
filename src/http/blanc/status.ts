import { z } from 'zod'
import { type ChainId, evmChainId } from '../../domain/chain-id.ts'
import { isBridge } from '../../domain/layer.ts'
import { claimLeg, fillLeg, legReply, outcomeReply, showOutcome } from '../intent-api/progress.ts'
import { addressText } from '../intent-api/replies.ts'
import type { StatusView } from '../intent-api/status.ts'

const item = legReply.extend({ type: z.enum(['CLAIM', 'FILL', 'BRIDGE_FILL']) })

const reply = outcomeReply.extend({
  accountAddress: addressText,
  operations: z.array(z.object({ chain: z.int(), items: z.array(item) })).describe('The steps on each chain.'),
})

export const statusView: StatusView<typeof reply> = {
  reply,
  show(shown, { account, destinationChainId, layer, progress }) {
    const items = new Map<ChainId, z.output<typeof item>[]>(
      progress.origins.map((origin) => [origin.chainId, [{ type: 'CLAIM', ...claimLeg(origin, progress) }]]),
    )
    // SDKs read only the first item of each chain, so the fill goes before a claim.
    items.set(destinationChainId, [
      { type: isBridge(layer) ? 'BRIDGE_FILL' : 'FILL', ...fillLeg(progress) },
      ...(items.get(destinationChainId) ?? []),
    ])
    return {
      accountAddress: account,
      operations: [...items].map(([chain, items]) => ({ chain: evmChainId(chain), items })),
      ...showOutcome(shown, progress),
    }
  },
}
