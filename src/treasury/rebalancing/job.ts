import { readHoldings } from '../../chain/evm/balances.ts'
import { requireChain } from '../../chain/evm/chain.ts'
import type { RebalancingConfig } from '../../config/bridges.ts'
import { usdToNumber } from '../../domain/money.ts'
import { sendingName, type TransferPlan, transferOwner } from '../../domain/transfer.ts'
import type { Logger } from '../../runtime/log.ts'
import { type BackgroundJob, loopJob } from '../../runtime/loop.ts'
import type { Database } from '../../store/database.ts'
import { isPaused } from '../../store/pause.ts'
import { newestTransferId, startTransfer, transferReservations } from '../../store/rebalancing.ts'
import { type ForgottenDeps, forgottenArrivals } from './forgotten.ts'
import type { Option } from './options.ts'
import { type PlanDeps, planRebalancing } from './plan.ts'

type Deps = PlanDeps & { db: Database; log: Logger }

/** The new transfer's id, unless the plan has gone stale. */
async function start({ db, chains }: Deps, option: Option, after: string | undefined): Promise<string | undefined> {
  const { plan, ...sending } = option
  const { chainId } = plan.from
  const { treasury } = requireChain(chains, chainId).contracts
  // The treasury remembers `once` ids for ever, so they must not repeat even with a new database.
  const id = crypto.randomUUID()
  const action = {
    ...sending,
    owner: transferOwner(id),
    kind: 'own' as const,
    name: sendingName,
    chainId,
    once: true,
    keepLogs: true,
  }
  const balances = await readHoldings(chains, transferReservations(plan, treasury))
  return (await startTransfer(db, { id, plan, treasury, action, balances, after })) ? id : undefined
}

function factsOf({ means, from, to, costUsd }: TransferPlan): Record<string, unknown> {
  return { means, from: { ...from, amount: `${from.amount}` }, toChainId: to.chainId, costUsd: usdToNumber(costUsd) }
}

/** One look at the balances, and the transfers that it calls for. Nothing is sent to the `awaited` chains. */
export async function rebalanceOnce(
  deps: Deps,
  { dryRun }: Pick<RebalancingConfig, 'dryRun'>,
  awaited: ReadonlySet<number> = new Set(),
): Promise<void> {
  const { db, log } = deps
  if (await isPaused(db)) return
  let newest = await newestTransferId(db)
  const { due, skipped } = await planRebalancing(deps)
  for (const move of skipped) log.warn(move, 'A transfer that is due cannot be made')
  for (const option of due) {
    if (option.plan.means !== 'WRAP' && awaited.has(option.plan.to.chainId)) {
      log.warn(factsOf(option.plan), 'A transfer waits for an earlier one that the database has forgotten')
      continue
    }
    if (dryRun) {
      log.info(factsOf(option.plan), 'Dry run: a transfer is due')
      continue
    }
    const transferId = await start(deps, option, newest)
    if (transferId) log.info({ transferId, ...factsOf(option.plan) }, 'Transfer started')
    newest = transferId ?? newest
  }
}

export function rebalancingJob(deps: Deps & ForgottenDeps, config: RebalancingConfig): BackgroundJob {
  const { intervalMs } = config
  const awaitedChains = forgottenArrivals(deps)
  // Asked before the balances are read, so that a transfer which has just arrived is in them.
  const pass = async (): Promise<void> => rebalanceOnce(deps, config, await awaitedChains())
  return loopJob({ name: 'rebalancing', log: deps.log, intervalMs, pass })
}
