import { encodeFunctionData, type Hex } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readMerged } from '../../chain/evm/merged-reads.ts'
import type { Read } from '../../chain/evm/multicall-codec.ts'
import { claimOf, escrowIdOf, routeFillId } from '../../domain/ids.ts'
import type { Route } from '../../domain/route.ts'
import { type EscrowStatus, escrowAbi, escrowStatuses, fillerAbi } from '../../protocol/v1/abi/core.ts'

/** The names under which the contracts know an intent. `escrowIds` follows the order of the origins. */
export type OnChainIds = { fillId: Hex; escrowIds: Hex[] }

export function onChainIdsOf(route: Route): OnChainIds {
  const fillId = routeFillId(route)
  const origins = route.layer === 'INVENTORY' ? route.origins : []
  return { fillId, escrowIds: origins.map((origin) => escrowIdOf(claimOf(route, origin, fillId))) }
}

async function readNumber(chain: Chain, read: Read): Promise<number> {
  const answer = (await readMerged(chain, [read])).of(read)
  if (!answer) throw new Error(`Belay's contracts are not deployed on chain ${chain.id}.`)
  return Number(answer)
}

export async function readEscrowStatus(chain: Chain, escrowId: Hex): Promise<EscrowStatus> {
  const data = encodeFunctionData({ abi: escrowAbi, functionName: 'statusOf', args: [escrowId] })
  return escrowStatuses[await readNumber(chain, { to: chain.contracts.escrow, data })] as EscrowStatus
}

export async function readIsFilled(chain: Chain, fillId: Hex): Promise<boolean> {
  const data = encodeFunctionData({ abi: fillerAbi, functionName: 'isFilled', args: [fillId] })
  return (await readNumber(chain, { to: chain.contracts.filler, data })) === 1
}
