import { evmTxHash } from '../../domain/address.ts'
import { toCaip2 } from '../../domain/chain-id.ts'
import type { Deposit, Problem } from '../../domain/deposit.ts'
import type { TypedData } from '../../domain/events.ts'
import { type Intent, isFinal } from '../../domain/intent.ts'
import { isBridge } from '../../domain/layer.ts'
import { deliveryOf } from '../../domain/route.ts'
import { bridgeNamed } from '../../layers/all.ts'
import type { DepositStep } from '../../store/deposits/steps.ts'
import { findIntent, intentHistory } from '../../store/intents.ts'
import type { DepositDeps } from '../deps.ts'
import { byAsset, byToken } from '../events.ts'
import { hasCaughtUp } from '../tracing/catch-up.ts'
import { traceFunds } from '../tracing/trace.ts'
import { closeQuote, completed, unreconciled } from './endings.ts'
import { failure } from './failures.ts'

const stages = ['source-confirmed', 'inflight', 'delivering'] as const

/** Every stage that the transfer has reached since the last report, including those that no poll saw. */
async function progressEvents({ db }: DepositDeps, deposit: Deposit, intent: Intent): Promise<TypedData[]> {
  const { route, progress } = intent
  const claim = progress.origins[0]?.claim
  if (!bridgeNamed(route.layer)?.reportsStages || !claim) return []
  const bridge =
    progress.bridge ?? (await intentHistory(db, intent.id)).findLast((entry) => entry.progress.bridge)?.progress.bridge
  if (!bridge) return []
  const reached = progress.fill ? stages.length : stages.indexOf(bridge.stage) + 1
  const total = Math.ceil(route.estimatedFillSeconds)
  const elapsed = Math.floor((Date.now() - intent.createdAt) / 1000)
  return stages.slice(deposit.detail.stagesReported, reached).map((stage) => ({
    type: 'bridge-progress',
    data: {
      ...byAsset(deposit),
      stage,
      estimatedTimeRemainingSeconds: progress.fill ? 0 : Math.max(0, total - elapsed),
      estimatedTotalTimeSeconds: total,
      layerZeroGuid: bridge.reference,
      source: { transactionHash: evmTxHash(claim.txHash), chain: toCaip2(deposit.chainId) },
      destination: {
        transactionHash: stage === 'delivering' && progress.fill ? evmTxHash(progress.fill.txHash) : null,
        chain: toCaip2(deposit.targetChainId),
      },
    },
  }))
}

/** Nothing while it cannot be told whether a later intent, which the database lost, delivered the deposit. */
async function failed(
  deps: DepositDeps,
  deposit: Deposit,
  { id, route, progress }: Intent,
): Promise<DepositStep | undefined> {
  const { config, db, chains } = deps
  const { claim, refund } = progress.origins[0] ?? {}
  const code = refund ? 'BRIDGE-7' : progress.status === 'EXPIRED' ? 'BRIDGE-3' : 'BRIDGE-1'
  const problem: Problem = { code, message: progress.failureReason ?? 'The intent was not filled.' }
  const quotes = closeQuote(deposit, 'failed', problem)
  if (claim && !refund)
    return {
      ...unreconciled(deps, deposit, 'The intent failed, and its funds have not come back.'),
      detail: { problem, quotes },
    }
  const fee = (refund && bridgeNamed(route.layer)?.refunds?.keptBack(route)) ?? 0n
  const reverts = (deposit.detail.reverts ?? 0) + (progress.status === 'FAILED' ? 1 : 0)
  const detail = { quotes, reverts, remaining: deposit.detail.remaining - fee }
  const after = { ...deposit, detail: { ...deposit.detail, ...detail } }
  const chain = chains.get(deposit.chainId)
  if (chain && !(await hasCaughtUp(db, chain))) return undefined
  if (chain && (await traceFunds(deps, chain, after)))
    return { status: 'pending', awaits: null, dueAt: Date.now(), detail }
  const step = failure(config.deposits, after, problem, id)
  return { ...step, detail: { ...step.detail, ...detail } }
}

function underWay(deposit: Deposit, { route, progress }: Intent): DepositStep {
  if (!progress.awaitingRefund) return { status: 'processing' }
  const reason = progress.failureReason ?? 'No relayer filled the transfer, and its refund is due.'
  const isNews = isBridge(route.layer) && !deposit.detail.delayReported
  const events: TypedData[] = isNews ? [{ type: 'bridge-delayed', data: { ...byToken(deposit), reason } }] : []
  return { status: 'expecting_refund', detail: { delayReported: true }, events }
}

async function stepFor(deps: DepositDeps, deposit: Deposit, intent: Intent): Promise<DepositStep | undefined> {
  const { route, progress } = intent
  const { status, fill, origins } = progress
  if (!isFinal(status)) return underWay(deposit, intent)
  if (status !== 'COMPLETED' || !fill) return failed(deps, deposit, intent)
  const { claim, refund } = origins[0] ?? {}
  const spentAtBlock = claim && !refund ? claim.blockNumber : null
  return completed(deps, deposit, {
    contractVersion: route.contractVersion,
    delivery: deliveryOf(route),
    layer: route.layer,
    fill,
    spentAtBlock,
  })
}

/** Brings a deposit up to its intent. It ends only on a final status, which rests on final blocks. */
export async function followIntent(deps: DepositDeps, deposit: Deposit): Promise<DepositStep | undefined> {
  const intent = await findIntent(deps.db, deposit.intentId ?? '')
  if (!intent || intent.version === deposit.intentVersion) return undefined
  const reports = await progressEvents(deps, deposit, intent)
  const claim = intent.progress.origins[0]?.claim
  const seen = {
    sourceTxHash: claim && evmTxHash(claim.txHash),
    stagesReported: (deposit.detail.stagesReported ?? 0) + reports.length,
  }
  const step = await stepFor(deps, { ...deposit, detail: { ...deposit.detail, ...seen } }, intent)
  if (!step) return undefined
  const events = [...reports, ...(step.events ?? [])]
  return { ...step, intentVersion: intent.version, detail: { ...seen, ...step.detail }, events }
}
