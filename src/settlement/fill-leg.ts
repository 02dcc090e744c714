import { type Hex, toEventSelector } from 'viem'
import { fillerAbi } from '../chain/abi/protocol.ts'
import type { Chain } from '../chain/chain.ts'
import type { ActionStatus } from '../domain/action.ts'
import { routeFillId } from '../domain/ids.ts'
import type { Intent } from '../domain/intent.ts'
import type { Route } from '../domain/route.ts'
import { fillDeadlineMs } from './claim-calls.ts'
import { blockSince, findEvent, type Leg, legOfLog, readLeg } from './legs.ts'

export const filledTopic = toEventSelector('Filled(bytes32,address)')

export function isFilled(chain: Chain, fillId: Hex, blockNumber?: bigint): Promise<boolean> {
  return chain.client.readContract({
    address: chain.contracts.filler,
    abi: fillerAbi,
    functionName: 'isFilled',
    args: [fillId],
    blockNumber,
  })
}

/** Once a final block is past the deadline without the fill, the filler refuses it, whenever its transaction is mined. */
async function missedForGood(chain: Chain, route: Route): Promise<boolean> {
  if (Date.now() < fillDeadlineMs(route)) return false
  const head = await chain.heads.current()
  const final = await chain.heads.blockAt(Math.max(0, head.number - chain.config.finalityDepth + 1))
  if (!final || final.timestamp < route.target.fillExpiry) return false
  return !(await isFilled(chain, routeFillId(route), BigInt(head.number)))
}

export async function readFillLeg(chain: Chain, intent: Intent, action: ActionStatus | undefined): Promise<Leg> {
  const leg = await readLeg(action, 'The fill', async () => {
    const fillId = routeFillId(intent.route)
    if (!(await isFilled(chain, fillId, await blockSince(chain, action?.outcome)))) return undefined
    const log = await findEvent(chain, { address: chain.contracts.filler, topics: [filledTopic, fillId] })
    return legOfLog(chain, log, intent.progress.fill)
  })
  // A transaction that is stuck must not keep the payer from a refund.
  if (leg.state === 'underway' && (await missedForGood(chain, intent.route)))
    return { state: 'failed', status: 'EXPIRED', reason: 'The fill was not mined before the deadline.' }
  return leg
}
