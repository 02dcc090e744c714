import type { Chain, Chains } from '../../chain/evm/chain.ts'
import type { Closure } from '../../domain/lane.ts'
import type { Lanes } from '../../routing/lanes.ts'
import { withDeadline } from '../../runtime/deadline.ts'
import type { Reader } from '../../store/database.ts'
import { isPaused } from '../../store/pause.ts'

export type Readiness = {
  ready: boolean
  database: boolean
  chains: Record<number, boolean>
  /** Left out while every lane is open. */
  closedLanes?: Pick<Closure, 'chainId' | 'token' | 'stops' | 'cause' | 'reason'>[]
}

type Deps = { db: Reader; chains: Chains; lanes: Lanes; draining: AbortSignal }

const patienceMs = 2000

function inTime<Answer>(ask: () => Promise<Answer>): Promise<Answer> {
  return withDeadline(patienceMs, ask, () => new Error('Too slow'))
}

function answers(ask: () => Promise<unknown>): Promise<boolean> {
  return inTime(ask).then(
    () => true,
    () => false,
  )
}

/**
 * One chain is enough, and a closed lane counts for nothing: every replica loses those at once, and the other routes
 * must stay served.
 */
export async function checkReadiness(deps: Deps): Promise<Readiness> {
  const all = [...deps.chains.values()]
  const closuresOn = (chain: Chain): Promise<Closure[]> => inTime(() => deps.lanes.report(chain)).catch(() => [])
  const [database, chains, closures] = await Promise.all([
    answers(() => isPaused(deps.db)),
    Promise.all(all.map(async ({ id, heads }) => [id, await answers(() => heads.current())] as const)),
    Promise.all(all.map(closuresOn)),
  ])
  const ready = !deps.draining.aborted && database && chains.some(([, up]) => up)
  const closedLanes = closures
    .flat()
    .map(({ chainId, token, stops, cause, reason }) => ({ chainId, token, stops, cause, reason }))
  return { ready, database, chains: Object.fromEntries(chains), ...(closedLanes.length > 0 && { closedLanes }) }
}
