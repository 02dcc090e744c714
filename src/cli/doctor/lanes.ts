import type { Chain } from '../../chain/evm/chain.ts'
import type { Closure } from '../../domain/lane.ts'
import type { Lanes } from '../../routing/lanes.ts'
import { priceClosures, unreachable } from '../../routing/outages.ts'
import { attempt, type Check, fail, okUnless, warn } from './check.ts'

const closedTo = { all: 'Closed', escrow: 'Closed to payments', fill: 'Closed to deliveries' } as const

function checkOf(grade: typeof fail, { stops, reason, remedy }: Closure): Check {
  return grade('lanes', `${closedTo[stops]}: ${reason}.`, remedy)
}

/** An outage is only a warning here, since the checks of the nodes and the feeds count it already. */
export async function checkLanes(lanes: Lanes, chain: Chain, isReachable: boolean): Promise<Check[]> {
  const found = await attempt('lanes', 'Fix the other failures, and try again.', async () => {
    if (!isReachable) return [checkOf(warn, unreachable(chain.id))]
    const [closures, outages] = await Promise.all([lanes.closuresOn(chain), priceClosures(chain)])
    const problems = [...closures.map((one) => checkOf(fail, one)), ...outages.map((one) => checkOf(warn, one))]
    return okUnless(problems, 'lanes', 'Every lane is open.')
  })
  return found.map((check) => ({ ...check, chainId: chain.id }))
}
