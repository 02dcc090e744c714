import type { Config } from '../../config/schema.ts'
import type { Reader } from '../../store/database.ts'
import { listOpenWork } from '../../store/open-work.ts'
import { type Check, fail, okUnless } from './check.ts'

const mostNamed = 5

/** Names each chain and token that has left the config while work on it is open. */
export async function checkRetired(config: Config, db: Reader): Promise<Check[]> {
  const owners = new Map<string, Set<string>>()
  for (const { owner, chainId, token } of await listOpenWork(db)) {
    const chain = config.chains.find(({ id }) => id === chainId)
    if (chain && (!token || chain.tokens.some(({ address }) => address === token))) continue
    const place = chain ? `Token ${token} on chain ${chainId}` : `Chain ${chainId}`
    owners.set(place, (owners.get(place) ?? new Set()).add(owner))
  }
  const problems = [...owners].map(([place, open]) => {
    const named = [...open].slice(0, mostNamed).join(', ')
    const more = open.size > mostNamed ? ` and ${open.size - mostNamed} more` : ''
    const detail = `${place} is not in the config, and has open work: ${named}${more}.`
    return fail('retired', detail, 'Put it back until that work has ended. All other work goes on.')
  })
  return okUnless(problems, 'retired', 'All open work is on chains and tokens of the config.')
}
