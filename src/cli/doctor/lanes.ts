import type { Chain } from '../../chain/evm/chain.ts'
import type { Lanes } from '../../routing/lanes.ts'
import { attempt, type Check, fail, okUnless } from './check.ts'

const closedTo = { all: 'Closed', escrow: 'Closed to payments', fill: 'Closed to deliveries' } as const

export async function checkLanes(lanes: Lanes, chain: Chain): Promise<Check[]> {
  const found = await attempt('lanes', 'Fix the other failures, and try again.', async () => {
    const closures = await lanes.closuresOn(chain)
    const problems = closures.map(({ stops, reason, remedy }) =>
      fail('lanes', `${closedTo[stops]}: ${reason}.`, remedy),
    )
    return okUnless(problems, 'lanes', 'Every lane is open.')
  })
  return found.map((check) => ({ ...check, chainId: chain.id }))
}
