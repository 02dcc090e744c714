import type { Chains } from '../../../chain/evm/chain.ts'
import type { ChainId } from '../../../domain/chain-id.ts'
import type { Intent } from '../../../domain/intent.ts'
import {
  type AuditOptions,
  type Finding,
  orUnchecked,
  unchecked,
  withoutRepeats,
} from '../../../engine/audit/finding.ts'
import { lasting } from '../../../engine/audit/recheck.ts'
import { checkReservations } from '../../../engine/audit/reservation-check.ts'
import { type OnChainIds, onChainIdsOf } from '../../../protocol/orders.ts'
import type { Reader } from '../../../store/database.ts'
import { type IntentFilter, intentPages } from '../../../store/intent-pages.ts'
import { findIntent } from '../../../store/intents.ts'
import { checkIntent } from './intent-check.ts'
import { findStrays, judgeStray, keyOfStray, type Stray, strayKey } from './strays.ts'

const pageSize = 200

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
  const found = new Map([...chains.keys()].map((chainId): [ChainId, Stray[]] => [chainId, []]))
  const unread = await inPages([...chains.values()], (chain) =>
    orUnchecked(`the logs of chain ${chain.id}`, async () => {
      found.set(chain.id, await findStrays(db, chain, sinceMs))
      return []
    }),
  )
  const strays = new Map([...found.values()].flat().map((stray) => [keyOfStray(stray), stray]))
  const explainStrays = ({ route }: Intent): OnChainIds => {
    const { fillId, escrowIds } = onChainIdsOf(route)
    strays.delete(strayKey(route.destination.chainId, route.contractVersion, fillId))
    for (const { chainId } of route.origins)
      for (const id of escrowIds) strays.delete(strayKey(chainId, route.contractVersion, id))
    return { fillId, escrowIds }
  }
  const check = (intent: Intent): Promise<Finding[]> =>
    orUnchecked(`intent ${intent.id}`, () => checkIntent({ db, chains }, intent, explainStrays(intent)))

  const suspects = new Map<string, Finding[]>()
  const filters: IntentFilter[] = [
    { createdFrom: sinceMs },
    { createdBefore: sinceMs, statuses: ['PENDING', 'FILLED'] },
  ]
  const onUnreadable = (id: string, error: unknown): void => void unread.push(unchecked(`intent ${id}`, error))
  for (const filter of filters)
    for await (const page of intentPages(db, filter, { onUnreadable }))
      await Promise.all(
        page.map(async (intent) => {
          const findings = await check(intent)
          if (findings.length > 0) suspects.set(intent.id, findings)
        }),
      )
  // An older intent that cannot be read explains nothing, and is not named.
  for await (const page of intentPages(db, { createdBefore: sinceMs }, { onUnreadable() {} })) {
    if (strays.size === 0) break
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
