import type { Chains } from '../../../chain/evm/chain.ts'
import type { Recheck } from '../../../chain/evm/sender/inheritance.ts'
import { idInOwner } from '../../../domain/action.ts'
import { ownerOf } from '../../../domain/intent.ts'
import { deploymentOn } from '../../../protocol/deployments.ts'
import { routeEscrowId } from '../../../protocol/orders.ts'
import type { Reader } from '../../../store/database.ts'
import { findIntent } from '../../../store/intents.ts'

/** A fill that is queued in a backup may have been cancelled since. Sending it would give the payer both sides. */
export function fillRecheck({ db, chains }: { db: Reader; chains: Chains }): Recheck {
  return {
    covers: ({ kind }) => kind === 'fill',
    async isReplaced(owner) {
      const route = (await findIntent(db, idInOwner(ownerOf, owner) ?? ''))?.route
      if (!route) return false
      const statuses = route.origins.map((origin) => {
        const chain = chains.get(origin.chainId)
        return chain && deploymentOn(chain, route.contractVersion).escrowStatus(routeEscrowId(route, origin))
      })
      return (await Promise.all(statuses)).includes('refunded')
    },
  }
}
