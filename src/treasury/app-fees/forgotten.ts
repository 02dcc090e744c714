import { type Chain, type Chains, requireChain } from '../../chain/evm/chain.ts'
import { chainUnavailable } from '../../chain/evm/rpc/errors.ts'
import { outcomeOfRun, successOf } from '../../chain/evm/runs.ts'
import type { Recheck } from '../../chain/evm/sender/inheritance.ts'
import { isTransient } from '../../domain/errors.ts'
import { followerJob } from '../../engine/follower/follower.ts'
import type { Facts, Row } from '../../engine/follower/kind.ts'
import type { Logger } from '../../runtime/log.ts'
import type { BackgroundJob } from '../../runtime/loop.ts'
import {
  findWithdrawal,
  numberedWithdrawals,
  pendingWithdrawals,
  type Withdrawal,
  withdrawalOwner,
} from '../../store/app-fees.ts'
import type { Database } from '../../store/database.ts'
import { lastActiveBefore, markSearched, wasSearched } from '../../store/payouts.ts'
import { listProjects } from '../../store/projects.ts'
import { EarlierRun } from './earlier-run.ts'
import { unpaidNumbers } from './numbers.ts'
import { arePaid, paymentIdOf, transferIn, withdrawalIdOf } from './payment.ts'
import { lonePayments, payoutOf } from './random-ids.ts'
import { type Payout, recordPayout } from './record-payout.ts'

type Deps = { db: Database; chains: Chains }

/** By chain, the projects that it has answered for. A restore takes a restart, which forgets them. */
const answered = new WeakMap<Chain, Set<string>>()
const startTimes = new WeakMap<Database, number>()
const earlierRuns = new WeakMap<Chain, EarlierRun>()

/** One empty reply proves nothing, and a random id cannot be looked up in the treasury's state. */
const logSearches = 3

/** Only from this block on does a chain's "not paid" cover all that was sent before the start. */
function trustedFrom(db: Database, chain: Chain): Promise<number> {
  const run = earlierRuns.get(chain) ?? new EarlierRun(db, chain, startTimes.get(db) ?? performance.timeOrigin)
  earlierRuns.set(chain, run)
  return run.lastBlock()
}

async function paidNumbers(chain: Chain, projectId: string, numbers: number[], fromBlock = 0): Promise<number[]> {
  const { treasury } = chain.contracts
  const payments = numbers.map((number) => ({ treasury, id: paymentIdOf(withdrawalIdOf(projectId, number)) }))
  const paid = await arePaid(chain, payments, fromBlock)
  return numbers.filter((_, index) => paid[index])
}

/** A chain that has once shown nothing for a project holds up none of its withdrawals by going down. */
function askSurely(db: Database): typeof paidNumbers {
  return async (chain, projectId, numbers) => {
    const projects = answered.get(chain) ?? new Set()
    answered.set(chain, projects)
    try {
      const paid = await paidNumbers(chain, projectId, numbers, await trustedFrom(db, chain))
      if (paid.length > 0) projects.delete(projectId)
      else projects.add(projectId)
      return paid
    } catch (error) {
      if (projects.has(projectId) && isTransient(error)) return []
      throw error
    }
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

/** The project's withdrawals that some chain has paid and the database does not show as paid, oldest first. */
export async function* numberedPayouts(
  { db, chains }: Deps,
  projectId: string,
  ask = paidNumbers,
): AsyncGenerator<Payout> {
  for (const known = await numberedWithdrawals(db, projectId); ; ) {
    const numbers = unpaidNumbers(known)
    const asked = [...chains.values()].map(async (chain) =>
      (await ask(chain, projectId, numbers)).map((number) => ({ chain, number })),
    )
    const paid = (await Promise.all(asked)).flat().sort((a, b) => a.number - b.number)
    if (paid.length === 0) return
    for (const { chain, number } of paid) {
      yield await readPayout(chain, projectId, number)
      known.push({ number, status: 'COMPLETED' })
    }
  }
}

/** None once a database has searched, as only a copy from before the upgrade can have forgotten a random id. */
async function* randomPayouts(db: Database, chain: Chain): AsyncGenerator<Payout> {
  const since = (await lastActiveBefore(db, startTimes.get(db) ?? Date.now())) ?? Date.now()
  const payees = new Set((await listProjects(db)).flatMap(({ payoutAddress }) => payoutAddress ?? []))
  const leastHead = await trustedFrom(db, chain)
  for (let search = 0; search < logSearches && !(await wasSearched(db, chain.id)); search++)
    for await (const payment of lonePayments(db, chain, since, [...payees], leastHead)) {
      const payout = await payoutOf(db, payment)
      if (payout) yield payout
    }
}

async function searchOnce(db: Database, chain: Chain): Promise<void> {
  await trustedFrom(db, chain)
  if (await wasSearched(db, chain.id)) return
  for await (const payout of randomPayouts(db, chain)) await recordPayout(db, payout, startTimes.get(db))
  await markSearched(db, chain.id)
}

/** Brings a project's balance up to date with what the chains have paid it. It throws unless it is sure. */
export async function findForgottenPayouts(deps: Deps, projectId: string): Promise<void> {
  for await (const payout of numberedPayouts(deps, projectId, askSurely(deps.db)))
    await recordPayout(deps.db, payout, startTimes.get(deps.db))
  for (const chain of deps.chains.values()) await searchOnce(deps.db, chain)
}

/** Whether the project was paid in some other way since this withdrawal, which may then have ended unpaid. */
async function isReplaced({ db, chains }: Deps, withdrawal: Withdrawal): Promise<boolean> {
  const { id, number, projectId, treasury, payoutAddress } = withdrawal
  const own = requireChain(chains, withdrawal.chainId)
  const [isPaid] = await arePaid(own, [{ treasury, id: paymentIdOf(id) }], await trustedFrom(db, own))
  // The treasury refuses it a second time, and the sender then reports the first.
  if (isPaid) return false
  const numbers = [...unpaidNumbers(await numberedWithdrawals(db, projectId)), ...(number === null ? [] : [number])]
  for (const chain of chains.values()) {
    if ((await paidNumbers(chain, projectId, numbers, await trustedFrom(db, chain))).length > 0) return true
    for await (const payout of randomPayouts(db, chain))
      if (payout.projectId === projectId || payout.payoutAddress === payoutAddress) return true
  }
  return false
}

/** Puts a withdrawal that was open at the start to the same test as a new one, before its payment is signed. */
export function withdrawalRecheck(deps: Deps): Recheck {
  return {
    covers: ({ owner }) => owner.startsWith(withdrawalOwner('')),
    async isReplaced(owner) {
      const row = (await pendingWithdrawals(deps.db)).find(({ id }) => withdrawalOwner(id) === owner)
      const withdrawal = row && (await findWithdrawal(deps.db, row.projectId, row.id))
      return withdrawal !== undefined && isReplaced(deps, withdrawal)
    },
  }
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

  return followerJob<Row, Facts & Row>({
    name: 'forgotten-payouts',
    noun: 'payouts',
    log,
    intervalMs: 5000,
    async list() {
      steps ??= await allSteps()
      return [...steps.keys()].map((id) => ({ id }))
    },
    read: async (row) => (steps?.has(row.id) ? row : undefined),
    advance: async ({ id }) => ({
      async commit() {
        await steps?.get(id)?.()
        steps?.delete(id)
      },
    }),
  })
}
