import type { Chain, Chains } from '../../chain/evm/chain.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { outcomeOfRun, successOf } from '../../chain/evm/runs.ts'
import { isTransient } from '../../domain/errors.ts'
import { rowsJob } from '../../engine/follow-rows.ts'
import type { Logger } from '../../runtime/log.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'
import { lastWithdrawalNumber } from '../../store/app-fees.ts'
import type { Database } from '../../store/database.ts'
import { lastActiveBefore, markSearched, wasSearched } from '../../store/payouts.ts'
import { listProjects } from '../../store/projects.ts'
import { arePaid, numbersAfter, paymentIdOf, transferIn, withdrawalIdOf } from './payment.ts'
import { lonePayments, payoutOf } from './random-ids.ts'
import { type Payout, recordPayout } from './record-payout.ts'

type Deps = { db: Database; chains: Chains }

/** By chain, the projects that it has answered for. A restore takes a restart, which forgets them. */
const answered = new WeakMap<Chain, Set<string>>()
const startTimes = new WeakMap<Database, number>()

async function paidNumbers(chain: Chain, projectId: string, numbers: number[]): Promise<number[]> {
  const { treasury } = chain.contracts
  const payments = numbers.map((number) => ({ treasury, id: paymentIdOf(withdrawalIdOf(projectId, number)) }))
  const projects = answered.get(chain) ?? new Set()
  answered.set(chain, projects)
  try {
    const paid = await arePaid(chain, payments)
    if (paid.includes(true)) projects.delete(projectId)
    else projects.add(projectId)
    return numbers.filter((_, index) => paid[index])
  } catch (error) {
    if (projects.has(projectId) && isTransient(error)) return []
    throw error
  }
}

async function readPayout(chain: Chain, projectId: string, number: number): Promise<Payout> {
  const id = withdrawalIdOf(projectId, number)
  const run = await successOf(chain, paymentIdOf(id), (await chain.heads.refresh()).number)
  const outcome = await outcomeOfRun(chain, run, true)
  const paid = transferIn(outcome.logs ?? [], chain.contracts.treasury)
  if (!paid) throw chainUnavailable(chain.id)
  return { ...paid, chain, projectId, id, number, paymentId: run.id, outcome }
}

/** The project's withdrawals that some chain has paid past the last one in the database, oldest first. */
export async function* numberedPayouts({ db, chains }: Deps, projectId: string): AsyncGenerator<Payout> {
  for (let last = await lastWithdrawalNumber(db, projectId); ; ) {
    const numbers = numbersAfter(last)
    const asked = [...chains.values()].map(async (chain) =>
      (await paidNumbers(chain, projectId, numbers)).map((number) => ({ chain, number })),
    )
    const paid = (await Promise.all(asked)).flat().sort((a, b) => a.number - b.number)
    if (paid.length === 0) return
    for (const { chain, number } of paid) {
      yield await readPayout(chain, projectId, number)
      last = number
    }
  }
}

/** Once for each database, as only a copy from before the upgrade can have forgotten a payout with a random id. */
async function searchOnce(db: Database, chain: Chain): Promise<void> {
  if (await wasSearched(db, chain.id)) return
  const since = (await lastActiveBefore(db, startTimes.get(db) ?? Date.now())) ?? Date.now()
  const payees = new Set((await listProjects(db)).flatMap(({ payoutAddress }) => payoutAddress ?? []))
  for await (const payment of lonePayments(db, chain, since, [...payees])) {
    const payout = await payoutOf(db, payment)
    if (payout) await recordPayout(db, payout, startTimes.get(db))
  }
  await markSearched(db, chain.id)
}

/** Brings a project's balance up to date with what the chains have paid it. It throws unless it is sure. */
export async function findForgottenPayouts(deps: Deps, projectId: string): Promise<void> {
  for await (const payout of numberedPayouts(deps, projectId))
    await recordPayout(deps.db, payout, startTimes.get(deps.db))
  for (const chain of deps.chains.values()) await searchOnce(deps.db, chain)
}

/** Corrects the balances once after each start, so that they are right before anyone asks to withdraw. */
export function forgottenPayoutsJob(deps: Deps & { log: Logger }): BackgroundJob {
  const { db, chains, log } = deps
  startTimes.set(db, Date.now())
  let steps: Map<string, () => Promise<void>> | undefined

  async function allSteps(): Promise<NonNullable<typeof steps>> {
    const owed = (await listProjects(db)).filter((project) => project.appFeesWithdrawable + project.appFeesPending > 0n)
    return new Map([
      ...owed.map(({ id }) => [`project ${id}`, () => findForgottenPayouts(deps, id)] as const),
      ...[...chains.values()].map((chain) => [`chain ${chain.id}`, () => searchOnce(db, chain)] as const),
    ])
  }

  return rowsJob({
    name: 'forgotten-payouts',
    kind: 'payouts',
    log,
    intervalMs: 5000,
    async list() {
      steps ??= await allSteps()
      return [...steps].map(([id, run]) => ({ id, run }))
    },
    async follow({ id, run }) {
      await run()
      steps?.delete(id)
    },
  })
}
