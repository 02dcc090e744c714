import { and, eq, gt, isNotNull, lt, sql } from 'drizzle-orm'
import type { Hex } from 'viem'
import type { Outcome } from '../../domain/action.ts'
import { coinValue, gasCounted, isOperatorsFault } from '../../domain/gas.ts'
import type { Blame, Spend } from '../../domain/gas-budget.ts'
import { actionIdOf } from '../../domain/ids.ts'
import { sum, usdFromMicros, usdToMicrosUp } from '../../domain/money.ts'
import type { LiveTransaction, SignedAction } from '../../domain/transaction.ts'
import { actionsOf, dropWithReason } from '../actions.ts'
import { type Database, prepared, type Reader, type Transaction } from '../database.ts'
import type { Tables } from '../tables/all.ts'

export type Loss = Tables['gasLosses']['$inferSelect']
export type NewLoss = Omit<Loss, 'seq' | 'at'>

/** Signalled when gas is lost. */
export const lossTopic = 'gas-lost'

const keptMs = 30 * 86_400_000
const nobody: Blame = { projectId: null, payer: null, plain: true }

export async function forgetLoss({ sql: queries, tables: { gasLosses } }: Transaction, actionId: Hex): Promise<void> {
  await queries.delete(gasLosses).where(eq(gasLosses.actionId, actionId))
}

export async function recordLoss(tx: Transaction, loss: NewLoss): Promise<void> {
  await forgetLoss(tx, loss.actionId)
  await tx.sql.insert(tx.tables.gasLosses).values({ ...loss, at: Date.now() })
  tx.signal(lossTopic)
}

function expectedLossId(owner: string, chainId: number): Hex {
  return actionIdOf(owner, `expected-loss:${chainId}`)
}

/** Counts gas that is certain to be lost on a chain, until a mined action of the same owner tells how much it was. */
export function expectLoss(tx: Transaction, loss: Omit<NewLoss, 'actionId' | 'wei'>): Promise<void> {
  return recordLoss(tx, { ...loss, actionId: expectedLossId(loss.owner, loss.chainId), wei: 0n })
}

/** A refund is the fault of whoever made an earlier step of the same intent fail. */
async function earlierBlame({ sql: queries, tables: { gasLosses } }: Reader, owner: string): Promise<Blame> {
  const [blame] = await queries
    .select({ projectId: gasLosses.projectId, payer: gasLosses.payer, plain: gasLosses.plain })
    .from(gasLosses)
    .where(and(eq(gasLosses.owner, owner), isNotNull(gasLosses.projectId)))
    .orderBy(gasLosses.seq)
    .limit(1)
  return blame ?? nobody
}

/** Records the gas of a mined action if nobody pays for it. Its neighbours in the transaction are not charged. */
export async function countUnpaidGas(
  tx: Transaction,
  { chainId, attempts }: LiveTransaction,
  action: SignedAction & { owner: string },
  outcome: Outcome,
): Promise<void> {
  const { id, owner, unpaid, requester = nobody, coinUsd = 0n } = action
  if (unpaid === 'never' || (outcome.ok && !unpaid)) return
  // An action that made nodes refuse its transaction counts as run, or its payer could hold up a key for free.
  const ran = !attempts.some((attempt) => attempt.void && !attempt.voided && attempt.hash === outcome.txHash)
  let blame: Blame = !outcome.ok && isOperatorsFault(action, outcome, ran) ? nobody : requester
  let outcomes = [outcome]
  if (outcome.ok && unpaid === 'escrow') {
    blame = await earlierBlame(tx, owner)
    // This refund, and the opening that it undoes.
    outcomes = (await actionsOf(tx, owner)).flatMap((step) =>
      step.chainId === chainId && step.outcome?.ok ? step.outcome : [],
    )
  }
  await forgetLoss(tx, expectedLossId(owner, chainId))
  const wei = sum(outcomes.map(({ feeWei = 0n }) => feeWei))
  const gas = Number(sum(outcomes.map(gasCounted)))
  await recordLoss(tx, {
    ...blame,
    actionId: id,
    owner,
    chainId,
    gas,
    wei,
    micros: usdToMicrosUp(coinValue(wei, coinUsd)),
  })
}

export type Drop = { id: Hex; owner: string; reason: string; blame: Blame | undefined }

/** A drop costs nothing itself. Its entry says whose fault the refund is that may follow. */
export async function dropWithBlame(tx: Transaction, chainId: number, drop: Drop): Promise<boolean> {
  const { id, owner, reason, blame } = drop
  const isDropped = await dropWithReason(tx, id, reason)
  if (isDropped && blame) await recordLoss(tx, { ...blame, actionId: id, owner, chainId, gas: 0, wei: 0n, micros: 0 })
  return isDropped
}

export function dropAndBlame(db: Database, chainId: number, drops: readonly Drop[]): Promise<void> {
  return db.write(async (tx) => {
    for (const drop of drops) await dropWithBlame(tx, chainId, drop)
  })
}

const selectNewest = prepared(({ sql: queries, tables: { gasLosses } }) =>
  queries.select({ seq: sql`coalesce(max(${gasLosses.seq}), 0)`.mapWith(Number) }).from(gasLosses),
)

/** Changes with every new loss. */
export async function newestLoss(db: Reader): Promise<number> {
  return (await selectNewest(db))[0]?.seq ?? 0
}

export type LossTotal = Blame & Spend & { since: number }

const selectTotals = prepared(({ sql: queries, tables: { gasLosses } }) => {
  const { projectId, payer, plain, gas, micros, at } = gasLosses
  return queries
    .select({
      projectId,
      payer,
      plain,
      gas: sql`sum(${gas})`.mapWith(Number),
      micros: sql`sum(${micros})`.mapWith(Number),
      since: sql`min(${at})`.mapWith(Number),
    })
    .from(gasLosses)
    .where(gt(at, sql.placeholder('after')))
    .groupBy(projectId, payer, plain)
})

export async function lossTotals(db: Reader, after: number): Promise<LossTotal[]> {
  const rows = await selectTotals(db, { after })
  return rows.map(({ gas, micros, ...row }) => ({ ...row, gas: BigInt(gas), usd: usdFromMicros(micros) }))
}

export function listLosses({ sql: queries, tables: { gasLosses } }: Reader, after = 0): Promise<Loss[]> {
  return queries.select().from(gasLosses).where(gt(gasLosses.at, after)).orderBy(gasLosses.seq)
}

export function sweepLosses(db: Database, now: number): Promise<void> {
  return db.write(async ({ sql: queries, tables: { gasLosses } }) => {
    await queries.delete(gasLosses).where(lt(gasLosses.at, now - keptMs))
  })
}
