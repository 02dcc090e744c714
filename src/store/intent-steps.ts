import { and, eq, sql } from 'drizzle-orm'
import type { NewAction } from '../domain/action.ts'
import { sponsorshipExhausted } from '../domain/errors.ts'
import { type Funding, type Intent, initialProgress, isFinal, ownerOf, type Progress } from '../domain/intent.ts'
import { sum, usdToMicrosDown, usdToMicrosUp } from '../domain/money.ts'
import { type Balance, reservationsOf, spentAtBlock } from '../domain/reservation.ts'
import { type Route, recipientOf, sponsoredFees } from '../domain/route.ts'
import type { Stake } from '../domain/stake.ts'
import { dropIfQueued, queueActions } from './actions.ts'
import { type Database, placeholders, prepared, type Transaction, type Write } from './database.ts'
import { recordIntentEvent } from './intent-events.ts'
import { intentExists, intentTopic } from './intents.ts'
import { changeProjectBalances } from './projects.ts'
import { markSpent, reserve, type Shortfall } from './reservations.ts'
import { type Admission, isAdmitted, replaceStakes } from './stakes.ts'
import { countTrade, recountTrade, type TradeCaps } from './trade-caps.ts'

const { placeholder } = sql

const insertIntent = prepared(({ sql: queries, tables }) =>
  queries.insert(tables.intents).values({
    ...placeholders('id', 'projectId', 'account', 'recipient', 'destinationChainId', 'layer', 'valueMicros'),
    ...placeholders('marginMicros', 'tradeCounted', 'status', 'progress', 'version', 'createdAt', 'updatedAt'),
  }),
)
const insertOrder = prepared(({ sql: queries, tables }) =>
  queries.insert(tables.intentOrders).values(placeholders('id', 'route', 'funding')),
)
const insertHistory = prepared(({ sql: queries, tables }) =>
  queries.insert(tables.intentHistory).values(placeholders('intentId', 'version', 'progress', 'at')),
)

async function announce(tx: Transaction, intent: Intent, statusChanged: boolean): Promise<void> {
  await insertHistory(tx, {
    intentId: intent.id,
    version: intent.version,
    progress: intent.progress,
    at: intent.updatedAt,
  })
  if (statusChanged) await recordIntentEvent(tx, intent)
  tx.signal(intentTopic, intent.id)
}

function projectAmounts({ cost: { fees } }: Route): { sponsored: number; appFee: number } {
  return { sponsored: usdToMicrosUp(sponsoredFees(fees)), appFee: usdToMicrosDown(fees.app.usd) }
}

export type Acceptance = {
  route: Route
  funding: Funding
  /** Fresh reads of every holding that the route reserves. */
  balances: readonly Balance[]
  actions: readonly NewAction[]
  tradeCaps?: TradeCaps
  /** For one that does not start as usual. */
  progress?: Progress
  alongside?: Write
}

/** Reserves funds, sponsorship and room to trade, and queues the first actions together, or changes nothing. */
export function acceptIntent(db: Database, acceptance: Acceptance): Promise<'accepted' | 'duplicate' | Shortfall> {
  const { route, funding } = acceptance
  const { id, projectId } = route
  return db.write(async (tx) => {
    await tx.lock(ownerOf(id))
    if (await intentExists(tx, id)) return 'duplicate'
    const shortfall = await reserve(tx, ownerOf(id), reservationsOf(route), acceptance.balances)
    if (shortfall) return shortfall
    const now = Date.now()
    const tradeCounted = await countTrade(tx, acceptance.tradeCaps ?? {}, route, now)
    const { sponsored, appFee } = projectAmounts(route)
    if (!(await changeProjectBalances(tx, projectId, { sponsorBudget: -sponsored, appFeesPending: appFee })))
      throw sponsorshipExhausted()

    const progress = acceptance.progress ?? initialProgress(route)
    const intent: Intent = {
      id,
      route,
      funding,
      progress,
      createdAt: now,
      updatedAt: now,
      filledAt: undefined,
      version: 1,
    }
    await insertIntent(tx, {
      projectId,
      account: route.account.address,
      recipient: recipientOf(route),
      destinationChainId: route.destination.chainId,
      layer: route.layer,
      status: progress.status,
      valueMicros: usdToMicrosDown(sum(route.origins.map((origin) => origin.valueUsd))),
      marginMicros: usdToMicrosDown(route.cost.marginUsd),
      tradeCounted,
      ...intent,
    })
    await insertOrder(tx, intent)
    await queueActions(tx, acceptance.actions)
    await acceptance.alongside?.(tx)
    await announce(tx, intent, true)
    return 'accepted'
  })
}

const updateIntent = prepared(({ sql: queries, tables: { intents } }) =>
  queries
    .update(intents)
    .set(placeholders('status', 'progress', 'version', 'updatedAt', 'filledAt') as never)
    .where(and(eq(intents.id, placeholder('id')), eq(intents.version, placeholder('expected'))))
    .returning({ id: intents.id }),
)

async function settleAccounts(tx: Transaction, before: Progress, intent: Intent): Promise<void> {
  const { id, route, progress } = intent
  const closed = isFinal(progress.status)
  for (const reservation of reservationsOf(route)) {
    const block = spentAtBlock(reservation, route, progress)
    if (closed || block !== spentAtBlock(reservation, route, before))
      await markSpent(tx, ownerOf(id), reservation, { spentAtBlock: block, closed })
  }
  await recountTrade(tx, before, intent)
  if (!closed) return
  const { sponsored, appFee } = projectAmounts(route)
  const served = progress.status === 'COMPLETED'
  // An app earns its fee only out of money that the solver did receive.
  const paid = served && progress.origins.every((origin) => !origin.failed && !origin.refund)
  await changeProjectBalances(tx, route.projectId, {
    sponsorBudget: served ? 0 : sponsored,
    appFeesPending: -appFee,
    appFeesWithdrawable: paid ? appFee : 0,
  })
}

/** What should happen to an intent next. */
export type Step = {
  progress: Progress
  queue?: NewAction[]
  /** Names of the intent's actions to drop, if they are still queued. */
  drop?: string[]
  admission?: Admission
}

/**
 * Commits a step with its reservations and events, and with the intent's `stakes` if they have changed. Undefined if the
 * intent has changed since it was read, or the step was not admitted.
 */
export function commitStep(
  db: Database,
  intent: Intent,
  step: Step,
  stakes?: readonly Stake[],
): Promise<Intent | undefined> {
  const { progress } = step
  return db.write(async (tx) => {
    if (step.admission && !(await isAdmitted(tx, step.admission))) return undefined
    const now = Date.now()
    const filledAt = progress.fill ? (intent.filledAt ?? now) : undefined
    const next: Intent = { ...intent, progress, filledAt, updatedAt: now, version: intent.version + 1 }
    const values = { status: progress.status, expected: intent.version, ...next, filledAt: filledAt ?? null }
    if ((await updateIntent(tx, values)).length === 0) return undefined
    for (const name of step.drop ?? []) await dropIfQueued(tx, ownerOf(intent.id), name)
    await queueActions(tx, step.queue ?? [])
    if (stakes) await replaceStakes(tx, intent.id, stakes)
    await settleAccounts(tx, intent.progress, next)
    await announce(tx, next, progress.status !== intent.progress.status)
    return next
  })
}
