import type { ActionStatus, NewAction } from '../domain/action.ts'
import { type Funding, type Intent, ownerOf } from '../domain/intent.ts'
import type { Closure } from '../domain/lane.ts'
import type { SettlementLayer } from '../domain/order.ts'
import type { Route } from '../domain/route.ts'
import type { Stake } from '../domain/stake.ts'
import { actionsOf } from '../store/actions.ts'
import type { Reader } from '../store/database.ts'
import type { Step } from '../store/intent-steps.ts'

/** An intent with its actions, by name. */
export type IntentView = {
  intent: Intent
  actions: ReadonlyMap<string, ActionStatus>
  /** This worker has not watched it from its start. Its rows may come from a backup, and lack steps that were taken. */
  inherited?: boolean
}

export async function viewOf(db: Reader, intent: Intent): Promise<IntentView> {
  const actions = await actionsOf(db, ownerOf(intent.id))
  return { intent, actions: new Map(actions.map((action) => [action.name, action])) }
}

export type PacedStep = Step & {
  /** Advance it again at every new block. */
  awaitsBlocks?: boolean
  /** Only a change of its actions is expected, so it need not be advanced for so long. */
  idleMs?: number
}

export type Opening = {
  /** Simulated at submit and queued when the intent is accepted. Each takes the payer's funds on its chain. */
  claims: NewAction[]
  /** Only simulated, to refuse an intent whose later steps would fail. */
  simulatedOnly: NewAction[]
}

/** How one settlement layer carries an intent from its signature to a final status. */
export type Settler = {
  opening(route: Route, funding: Funding): Opening
  /** What the intent has at stake once the step is taken. It is stored with the step, and reads no chain. */
  stakes?(view: IntentView, step: Step): Stake[]
  /** The lanes that must close for as long as this intent is as it is. It reads no chain. */
  closures?(view: IntentView): Closure[]
  /**
   * Works out the intent's progress and next actions from its actions and the chains, and writes nothing. It runs again
   * when an action changes, and otherwise about once a second, or as its step says.
   */
  advance(view: IntentView): Promise<PacedStep>
}

export type Settlers = Partial<Record<SettlementLayer, Settler>>

export function settlerFor(settlers: Settlers, layer: SettlementLayer): Settler {
  const settler = settlers[layer]
  if (!settler) throw new Error(`The settlement layer ${layer} is not configured.`)
  return settler
}
