import type { Chains } from '../../chain/chain.ts'
import { withDeadline } from '../../runtime/deadline.ts'
import type { Reader } from '../../store/database.ts'
import { isPaused } from '../../store/pause.ts'

export type Readiness = { ready: boolean; database: boolean; chains: Record<number, boolean> }

const patienceMs = 2000

function answers(ask: () => Promise<unknown>): Promise<boolean> {
  return withDeadline(patienceMs, ask, () => new Error('Too slow')).then(
    () => true,
    () => false,
  )
}

/** One chain is enough: every replica loses a chain at once, and the routes between the others must stay served. */
export async function checkReadiness(deps: { db: Reader; chains: Chains; draining: AbortSignal }): Promise<Readiness> {
  const [database, chains] = await Promise.all([
    answers(() => isPaused(deps.db)),
    Promise.all(
      [...deps.chains.values()].map(async ({ id, heads }) => [id, await answers(() => heads.current())] as const),
    ),
  ])
  const ready = !deps.draining.aborted && database && chains.some(([, up]) => up)
  return { ready, database, chains: Object.fromEntries(chains) }
}
