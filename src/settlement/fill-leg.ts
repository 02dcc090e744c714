import { type Hex, toEventSelector } from 'viem'
import { fillerAbi } from '../chain/abi/protocol.ts'
import type { Chain } from '../chain/chain.ts'
import type { ActionStatus } from '../domain/action.ts'
import { fillIdOf } from '../domain/ids.ts'
import type { Intent } from '../domain/intent.ts'
import { deliveryOf } from '../domain/route.ts'
import { findEvent, type Leg, legOfLog, readLeg } from './legs.ts'

export const filledTopic = toEventSelector('Filled(bytes32,address)')

export function isFilled(chain: Chain, fillId: Hex): Promise<boolean> {
  return chain.client.readContract({
    address: chain.contracts.filler,
    abi: fillerAbi,
    functionName: 'isFilled',
    args: [fillId],
  })
}

export function readFillLeg(chain: Chain, intent: Intent, action: ActionStatus | undefined): Promise<Leg> {
  return readLeg(action, 'The fill', async () => {
    const fillId = fillIdOf(deliveryOf(intent.route))
    if (!(await isFilled(chain, fillId))) return undefined
    const log = await findEvent(chain, { address: chain.contracts.filler, topics: [filledTopic, fillId] })
    return legOfLog(chain, log, intent.progress.fill)
  })
}
