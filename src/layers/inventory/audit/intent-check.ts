import { type Chains, requireChain } from '../../../chain/evm/chain.ts'
import type { ChainId } from '../../../domain/chain-id.ts'
import { type Intent, isFinal, type OriginProgress, type Progress } from '../../../domain/intent.ts'
import type { EscrowStatus } from '../../../domain/order.ts'
import { hasNothingToDo } from '../../../domain/route.ts'
import type { Finding } from '../../../engine/audit/finding.ts'
import { retiredProblem } from '../../../engine/audit/retired.ts'
import type { Deployment } from '../../../protocol/deployment.ts'
import { deploymentOn } from '../../../protocol/deployments.ts'
import type { OnChainIds } from '../../../protocol/orders.ts'
import type { Reader } from '../../../store/database.ts'
import { releaseProblem } from './release-check.ts'

const described: Record<EscrowStatus, string> = {
  none: 'was never opened',
  open: 'is open',
  released: 'was released',
  refunded: 'was refunded',
}

function recordedStatus(origin: OriginProgress | undefined): EscrowStatus {
  if (origin?.release) return 'released'
  if (origin?.refund) return 'refunded'
  return origin?.claim ? 'open' : 'none'
}

/** The record of an unfinished intent may be behind the chain, as when no worker runs, but never ahead of it. */
function escrowProblem(progress: Progress, chainId: ChainId, found: EscrowStatus, filled: boolean): string | undefined {
  const recorded = recordedStatus(progress.origins.find((origin) => origin.chainId === chainId))
  const ended = isFinal(progress.status)
  const fact = `its escrow on chain ${chainId} ${described[found]}`
  if (found === 'released' && !filled) return `${fact}, and there is no fill`
  if (found === 'open' && ended) return `it is ${progress.status}, and ${fact}`
  const mayBeBehind = !ended && (recorded === 'none' || (recorded === 'open' && found !== 'none'))
  if (found !== recorded && !mayBeBehind) return `${fact}, and the database says that it ${described[recorded]}`
  if (filled && (found === 'refunded' || (found === 'none' && ended))) return `it was filled and not paid for: ${fact}`
  return undefined
}

function fillProblem({ route, progress: { status } }: Intent, filled: boolean): string | undefined {
  if (status === 'PENDING' || hasNothingToDo(route)) return undefined
  if (filled === (status === 'FILLED' || status === 'COMPLETED')) return undefined
  return `it is ${status}, and chain ${route.destination.chainId} shows ${filled ? 'its' : 'no'} fill`
}

/** Compares one intent with the contracts' state. Bridges audit their own intents. */
export async function checkIntent(
  { db, chains }: { db: Reader; chains: Chains },
  intent: Intent,
  ids: OnChainIds,
): Promise<Finding[]> {
  const { route, progress } = intent
  if (route.layer !== 'INVENTORY' && route.layer !== 'SAME_CHAIN') return []
  const subject = `intent ${intent.id}`
  const legs = [...route.origins, route.destination]
  const retired = isFinal(progress.status)
    ? undefined
    : retiredProblem(chains, [...legs, ...route.cost.inputs, ...route.cost.outputs])
  if (!legs.every(({ chainId }) => chains.has(chainId))) return retired ? [{ subject, problem: retired }] : []

  const on = (chainId: ChainId): Deployment => deploymentOn(requireChain(chains, chainId), route.contractVersion)
  // Escrows are read first: a release follows its fill, so it is never seen without it.
  const escrows = await Promise.all(
    route.origins.flatMap(({ chainId }, index) => {
      const id = ids.escrowIds[index]
      return id
        ? [
            on(chainId)
              .escrowStatus(id)
              .then((found) => ({ chainId, found })),
          ]
        : []
    }),
  )
  const filled = await on(route.destination.chainId).isFilled(ids.fillId)
  const owed = filled && !isFinal(progress.status) ? escrows.filter(({ found }) => found === 'open') : []
  return [
    retired,
    ...(await Promise.all(owed.map(({ chainId }) => releaseProblem(db, requireChain(chains, chainId), intent)))),
    fillProblem(intent, filled),
    ...escrows.map(({ chainId, found }) => escrowProblem(progress, chainId, found, filled)),
  ].flatMap((problem) => (problem ? [{ subject, problem }] : []))
}
