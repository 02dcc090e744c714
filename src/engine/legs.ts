import type { Hex } from 'viem'
import { blockOlderThan } from '../chain/evm/block-time.ts'
import type { Chain } from '../chain/evm/chain.ts'
import type { ChainLog, LogFilter } from '../chain/evm/logs.ts'
import { isFinalBlock } from '../chain/evm/receipts.ts'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { chainUnavailable } from '../chain/evm/rpc/errors.ts'
import { finalitySeconds } from '../config/refund-delay.ts'
import { type ActionStatus, evidenceOf, failedForGood, succeeded } from '../domain/action.ts'
import type { Evidence, IntentStatus } from '../domain/intent.ts'
import type { Route } from '../domain/route.ts'

export type Done = { state: 'done'; evidence: Evidence; blockHash: Hex; final: boolean }
export type Failed = { state: 'failed'; status: Extract<IntentStatus, 'FAILED' | 'EXPIRED'>; reason: string }

/** One on-chain step of an intent. `failed` is for good, while a reorg can still undo `reverted`. */
export type Leg = { state: 'unsent' } | { state: 'underway'; reverted?: boolean } | Done | Failed

export function evidenceOfLeg(leg: Leg): Evidence | undefined {
  return leg.state === 'done' ? leg.evidence : undefined
}

export function isDoneForGood(leg: Leg): boolean {
  return leg.state === 'done' && leg.final
}

export function hasReverted(leg: Leg): boolean {
  return leg.state === 'underway' && leg.reverted === true
}

/** Contracts go by the chain's clock, which can be ahead of this machine's. In Unix seconds. */
export function timeOn(chain: Chain): number {
  return Math.max(Date.now() / 1000, chain.heads.last?.timestamp ?? 0)
}

const longestIdleMs = 30_000

/** How long an intent needs no look, if all that it has sent has worked and some of it merely waits to be final. */
export function idleWhileMined(chain: Chain, actions: ReadonlyMap<string, ActionStatus>): number | undefined {
  const all = [...actions.values()]
  if (!all.every(succeeded) || !all.some(({ state }) => state === 'mined')) return undefined
  return Math.min(longestIdleMs, (1000 * finalitySeconds(chain.config)) / 10)
}

const deadlineErrors = ['FillExpired', 'SignatureExpired', 'OrderExpired', 'RefundTimePassed']

function failureOf(action: ActionStatus, what: string): Failed {
  if (action.dropReason)
    return { state: 'failed', status: 'FAILED', reason: `${what} was not sent: ${action.dropReason}.` }
  if (!action.outcome)
    return { state: 'failed', status: 'EXPIRED', reason: `${what} could not be sent before the deadline.` }
  const { reason } = action.outcome
  return {
    state: 'failed',
    status: deadlineErrors.includes(decodeRevert(reason)?.name ?? '') ? 'EXPIRED' : 'FAILED',
    reason: `${what} failed: ${describeRevert(reason)}`,
  }
}

/** The block to read state at, to explain an outcome. A node that lags then fails the read, where `latest` would mislead. */
export async function blockSince(chain: Chain, outcome: Evidence | undefined): Promise<bigint> {
  return BigInt(Math.max(outcome?.blockNumber ?? 0, (await chain.heads.current()).number))
}

/** A local chain's clock can be well behind ours. */
const searchSlackMs = 3_600_000

/**
 * Where to stop looking for the log of work that began at a time, or was `seen` before. After one empty reply, a search
 * would otherwise go on to block 0.
 */
export async function earliestBlock(chain: Chain, beganAtMs: number, seen?: Evidence): Promise<number> {
  if (seen?.blockNumber !== undefined) return Math.max(0, seen.blockNumber - chain.config.finalityDepth)
  return blockOlderThan(chain, beganAtMs - searchSlackMs)
}

/** The log of something that a contract's state says has happened. Not finding it means that the node is behind. */
export async function findEvent(chain: Chain, filter: LogFilter, fromBlock = 0): Promise<ChainLog> {
  const log = await chain.logs.newest(filter, fromBlock, (await chain.heads.refresh()).number)
  if (!log) throw chainUnavailable(chain.id)
  return log
}

/** `earlier` keeps the time at which the same event was first seen. */
export async function legOfLog(chain: Chain, log: ChainLog, earlier?: Evidence): Promise<Done> {
  const { txHash, blockNumber, blockHash } = log
  const timestamp = earlier?.txHash === txHash ? earlier.timestamp : Math.floor(Date.now() / 1000)
  return {
    state: 'done',
    evidence: { txHash, blockNumber, timestamp },
    blockHash,
    final: await isFinalBlock(chain, log),
  }
}

const finalLegs = new WeakMap<Route, Map<string, Done>>()

/** A leg that was found in the logs is searched for only until it is final. */
export async function foundOnce(
  route: Route,
  name: string,
  find: () => Promise<Done | undefined>,
): Promise<Done | undefined> {
  const leg = finalLegs.get(route)?.get(name) ?? (await find())
  if (leg?.final) finalLegs.set(route, (finalLegs.get(route) ?? new Map()).set(name, leg))
  return leg
}

/**
 * Reads a leg from its action. A call also fails when its work was already done, by a stranger or by an earlier
 * transaction, so `doneOtherwise` asks the chain before a failure is believed. With `inDoubt` it is also asked about an
 * action that is missing or was never signed, as the rows may be older than the chain.
 */
export async function readLeg(
  action: ActionStatus | undefined,
  what: string,
  doneOtherwise: () => Promise<Done | undefined>,
  inDoubt = false,
): Promise<Leg> {
  if (!action) return (inDoubt && (await doneOtherwise())) || { state: 'unsent' }
  const outcome = succeeded(action)
  if (outcome)
    return {
      state: 'done',
      evidence: evidenceOf(outcome),
      blockHash: outcome.blockHash,
      final: action.state === 'final',
    }
  if (!failedForGood(action)) return { state: 'underway', reverted: action.outcome !== undefined }
  return ((action.outcome || inDoubt) && (await doneOtherwise())) || failureOf(action, what)
}
