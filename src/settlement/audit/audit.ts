import type { Chains } from '../../chain/chain.ts'
import type { Intent } from '../../domain/intent.ts'
import type { Reader } from '../../store/database.ts'
import { findIntent, type IntentFilter, listIntents } from '../../store/intents.ts'
import { type OnChainIds, onChainIdsOf } from './chain-facts.ts'
import { type Finding, orUnchecked, withoutRepeats } from './finding.ts'
import { checkIntent } from './intent-check.ts'
import { lasting } from './recheck.ts'
import { checkReservations } from './reservation-check.ts'
import { findStrays, judgeStray, type Stray, strayKey } from './strays.ts'

export type AuditOptions = {
  /** Unix milliseconds. Older blocks and older finished intents are left out. */
  sinceMs?: number
}

const pageSize = 200

export async function* pagesOf(db: Reader, filter: IntentFilter): AsyncGenerator<Intent[]> {
  let cursor: number | undefined
  do {
    const page = await listIntents(db, filter, { limit: pageSize, cursor })
    yield page.intents
    cursor = page.nextCursor
  } while (cursor !== undefined)
}

async function inPages<Item>(items: Item[], check: (item: Item) => Promise<Finding[]>): Promise<Finding[]> {
  const findings: Finding[] = []
  for (let start = 0; start < items.length; start += pageSize)
    findings.push(...(await Promise.all(items.slice(start, start + pageSize).map(check))).flat())
  return findings
}

/** Reconciles intents, escrows, fills and reservations. It holds a page of intents at a time, and what looks wrong. */
export async function auditSettlement(
  { db, chains }: { db: Reader; chains: Chains },
  { sinceMs = 0 }: AuditOptions = {},
): Promise<Finding[]> {
  // Logs are read first: an intent is stored before anything is sent for it, so every log's intent is then there.
  const strays = new Map<string, Stray>()
  const unread = await inPages([...chains.values()], (chain) =>
    orUnchecked(`the logs of chain ${chain.id}`, async () => {
      for (const stray of await findStrays(db, chain, sinceMs)) strays.set(strayKey(chain.id, stray.id), stray)
      return []
    }),
  )
  const explainStrays = ({ route }: Intent): OnChainIds => {
    const { fillId, escrowIds } = onChainIdsOf(route)
    strays.delete(strayKey(route.destination.chainId, fillId))
    for (const { chainId } of route.origins) for (const id of escrowIds) strays.delete(strayKey(chainId, id))
    return { fillId, escrowIds }
  }
  const check = (intent: Intent): Promise<Finding[]> =>
    orUnchecked(`intent ${intent.id}`, () => checkIntent({ db, chains }, intent, explainStrays(intent)))

  const suspects = new Map<string, Finding[]>()
  const filters: IntentFilter[] = [
    { createdFrom: sinceMs },
    { createdBefore: sinceMs, statuses: ['PENDING', 'FILLED'] },
  ]
  for (const filter of filters)
    for await (const page of pagesOf(db, filter))
      await Promise.all(
        page.map(async (intent) => {
          const findings = await check(intent)
          if (findings.length > 0) suspects.set(intent.id, findings)
        }),
      )
  for await (const page of pagesOf(db, { createdBefore: sinceMs })) {
    if (strays.size === 0) break
    // One that cannot be read explains nothing, and is too old to be named.
    await Promise.allSettled(page.map(async (intent) => explainStrays(intent)))
  }

  const recheckSuspects = (): Promise<Finding[]> =>
    inPages([...suspects.keys()], async (id) => {
      const intent = await findIntent(db, id)
      return intent ? check(intent) : []
    })
  const reservations = await checkReservations(db)
  const findings = await Promise.all([
    lasting(chains, [...suspects.values()].flat(), recheckSuspects),
    inPages([...strays.values()], (stray) => orUnchecked(`${stray.kind} ${stray.id}`, () => judgeStray(db, stray))),
    lasting(chains, reservations, () => checkReservations(db)),
  ])
  return withoutRepeats([unread, ...findings].flat())
}
