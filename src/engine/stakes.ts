import { succeededForGood } from '../domain/action.ts'
import { isTransient } from '../domain/errors.ts'
import { lossRememberedMs, type Stake } from '../domain/stake.ts'
import type { Database } from '../store/database.ts'
import { findIntent, scanUnfinished } from '../store/intents.ts'
import { areStakesStored, backfillStakes, endBackfill, unpaidIntentIds } from '../store/stakes.ts'
import { type IntentView, type Settlers, viewOf } from './settler.ts'

export function areSameStakes(some: readonly Stake[], others: readonly Stake[]): boolean {
  const isSame = (a: Stake, b: Stake): boolean =>
    a.chainId === b.chainId &&
    a.claimId === b.claimId &&
    a.claimRevision === b.claimRevision &&
    a.blockNumber === b.blockNumber &&
    a.lostUntil === b.lostUntil
  return some.length === others.length && some.every((stake) => others.some((other) => isSame(stake, other)))
}

/** The totals leave out a stake whose escrow has become final, so its row can wait for the intent's next commit. */
export function stillCounted({ actions }: IntentView, stakes: readonly Stake[]): Stake[] {
  const final = [...actions.values()].filter(succeededForGood)
  return stakes.filter(
    (stake) => !final.some(({ id, revision }) => id === stake.claimId && revision === stake.claimRevision),
  )
}

/** Works out the stakes of a database that has none stored. It does nothing after the first time. */
export async function ensureStakes(db: Database, settlers: Settlers, givesCredit: boolean): Promise<void> {
  if (await areStakesStored(db)) return
  const unpaid = givesCredit ? await unpaidIntentIds(db, Date.now() - lossRememberedMs) : []
  for (const id of [...(await scanUnfinished(db)).keys(), ...unpaid]) {
    try {
      const intent = await findIntent(db, id)
      const stakes = intent && settlers[intent.route.layer]?.stakes?.(await viewOf(db, intent), intent)
      if (stakes?.length) await backfillStakes(db, id, stakes)
    } catch (error) {
      // A damaged intent is set aside when its turn comes, and gets its stakes once it is repaired.
      if (isTransient(error)) throw error
    }
  }
  await endBackfill(db)
}
