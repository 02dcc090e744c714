import type { GasConfig } from '../../../config/gas.ts'
import type { NewAction } from '../../../domain/action.ts'
import type { BelayError } from '../../../domain/errors.ts'
import { budgetRefusal } from '../../../domain/gas-budget.ts'
import { laneClosed } from '../../../domain/lane.ts'
import type { Requester } from '../../../domain/requester.ts'
import type { Chain } from '../chain.ts'
import { addLoads, emptyLoad, type Load, loadOf, type Runnable } from '../treasury.ts'
import { gasClosure, supplyClosure } from './closures.ts'
import { readLosses } from './losses.ts'
import { type GasSupply, readGasSupply, type SupplyDeps } from './supply.ts'

export type GasDeps = SupplyDeps & { config: { gas: GasConfig } }

export async function refusalByBudget(
  { db, config }: Pick<GasDeps, 'db' | 'config'>,
  requester: Requester,
): Promise<BelayError | undefined> {
  const { budgets } = config.gas
  return budgetRefusal(budgets, (await readLosses(db, budgets)).tally, requester)
}

/** Why no key could sign an action of this size, and keep back `closeGas` more for an escrow that it opens. */
export function refusalByKeys(chainId: number, supply: GasSupply, load: Load, closeGas = 0n): BelayError | undefined {
  const { keys, costs, spare } = supply
  const closure = supplyClosure(chainId, supply)
  if (closure || keys.length === 0) return closure && laneClosed(closure)
  const cost = costs.upFront(addLoads(emptyLoad, load))
  if (!keys.some((key) => !key.paused && key.balance - costs.floor >= cost))
    return laneClosed(gasClosure(chainId, 'gas-too-low'))
  if (cost + costs.reserveFor(closeGas) <= spare) return undefined
  return laneClosed(gasClosure(chainId, supply.closeGas > 0n ? 'gas-reserved' : 'gas-too-low'))
}

/** For work that is no intent. Throws if its requester is over a budget, or if no key could pay for it now. */
export async function refuseUnlessSendable(
  deps: GasDeps,
  chain: Chain,
  action: Runnable & Pick<NewAction, 'requester'>,
): Promise<void> {
  const [overBudget, supply] = await Promise.all([
    action.requester && refusalByBudget(deps, action.requester),
    readGasSupply(deps, chain),
  ])
  const refusal = overBudget ?? refusalByKeys(chain.id, supply, loadOf(action))
  if (refusal) throw refusal
}
