import { decodeAbiParameters } from 'viem'
import { acrossRouteParameters } from '../../chain/abi/bridges.ts'
import { requireChain } from '../../chain/chain.ts'
import { toCaip2 } from '../../domain/chain-id.ts'
import type { Deposit, DepositQuote, Problem } from '../../domain/deposit.ts'
import type { TypedData } from '../../domain/events.ts'
import { type Evidence, type Intent, isFinal } from '../../domain/intent.ts'
import type { TokenAmount } from '../../domain/order.ts'
import { alert } from '../../runtime/log.ts'
import type { DepositStep } from '../../store/deposits/steps.ts'
import { findIntent, intentHistory } from '../../store/intents.ts'
import type { DepositDeps } from '../deps.ts'
import { byAsset, byToken, errorEvent, layerNames } from '../events.ts'
import { readSwapResult } from '../post-bridge-swap.ts'
import { failure } from './failures.ts'

const stages = ['source-confirmed', 'inflight', 'delivering'] as const

/** Every stage that the transfer has reached since the last report, including those that no poll saw. */
async function progressEvents({ db }: DepositDeps, deposit: Deposit, intent: Intent): Promise<TypedData[]> {
  const { route, progress } = intent
  const claim = progress.origins[0]?.claim
  if (route.layer !== 'OFT' || !claim) return []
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
      source: { transactionHash: claim.txHash, chain: toCaip2(deposit.chainId) },
      destination: {
        transactionHash: (stage === 'delivering' && progress.fill?.txHash) || null,
        chain: toCaip2(deposit.targetChainId),
      },
    },
  }))
}

function closeQuote(deposit: Deposit, outcome: DepositQuote['outcome'], problem?: Problem): DepositQuote[] {
  const ending = { outcome, problem, completedAt: Date.now() }
  return deposit.detail.quotes.map((quote) => (quote.intentId === deposit.intentId ? { ...quote, ...ending } : quote))
}

async function completed(deps: DepositDeps, deposit: Deposit, intent: Intent, fill: Evidence): Promise<DepositStep> {
  const { route, progress } = intent
  const origin = progress.origins[0]
  const output = route.target.tokenOut[0] as TokenAmount
  const chain = toCaip2(deposit.targetChainId)
  const destination = { transactionHash: fill.txHash, chain, asset: output.token, amount: `${output.amount}` }
  const source = {
    transactionHash: origin?.claim?.txHash ?? deposit.txHash,
    chain: toCaip2(deposit.chainId),
    asset: deposit.token,
    amount: `${deposit.detail.sourceAmount}`,
  }
  const about = byAsset(deposit)
  const events: TypedData[] = [
    { type: 'bridge-complete', data: { ...about, source, destination, settlementLayer: layerNames[route.layer] } },
  ]
  const result = await readSwapResult(requireChain(deps.chains, deposit.targetChainId), route, fill)
  let [delivered, problem]: [TokenAmount, Problem | undefined] = [output, undefined]
  if (result) {
    const { tokenIn, tokenOut, amountIn, amountOut } = result
    const swap = { chain, tokenIn, tokenOut, recipient: deposit.recipient, amount: `${amountOut ?? amountIn}` }
    if (amountOut === undefined) {
      problem = { code: 'SWAP-1', message: 'The swap failed, so the recipient got the bridged token.' }
      const failed = { errorCode: problem.code, message: problem.message }
      const data = { ...about, ...failed, swap: { ...swap, bridgeTransactionHash: fill.txHash } }
      events.push({ type: 'post-bridge-swap-failed', data })
    } else {
      delivered = { token: tokenOut, amount: amountOut }
      const data = { ...about, swap: { ...swap, transactionHash: fill.txHash }, bridge: destination }
      events.push({ type: 'post-bridge-swap-complete', data })
    }
  }
  return {
    status: 'completed',
    awaits: null,
    targetToken: delivered.token,
    // Funds that the solver failed to collect stay on the books, so that they are not taken for a new deposit.
    spentAtBlock: origin?.claim && !origin.refund ? origin.claim.blockNumber : null,
    completedAt: Date.now(),
    detail: {
      problem,
      quotes: closeQuote(deposit, 'succeeded'),
      destinationTxHash: fill.txHash,
      destinationAmount: delivered.amount,
    },
    events,
  }
}

function failed({ config, log }: DepositDeps, deposit: Deposit, { id, route, progress }: Intent): DepositStep {
  const { claim, refund } = progress.origins[0] ?? {}
  const code = refund ? 'BRIDGE-7' : progress.status === 'EXPIRED' ? 'BRIDGE-3' : 'BRIDGE-1'
  const problem: Problem = { code, message: progress.failureReason ?? 'The intent was not filled.' }
  const quotes = closeQuote(deposit, 'failed', problem)
  if (claim && !refund) {
    const message = 'The intent failed, and its funds have not come back.'
    alert(log, 'deposit-unreconciled', { depositId: deposit.id, intentId: id }, message)
    const events = [errorEvent(deposit, message)]
    return { status: 'reconciliation_required', awaits: null, detail: { problem, quotes }, events }
  }
  const isFeeGone = refund && route.layer === 'ACROSS'
  const fee = isFeeGone ? decodeAbiParameters(acrossRouteParameters, route.terms.layerData)[0].solverFee : 0n
  const step = failure(config.deposits, deposit, problem, id)
  return { ...step, detail: { ...step.detail, quotes, remaining: deposit.detail.remaining - fee } }
}

function underWay(deposit: Deposit, { route, progress }: Intent): DepositStep {
  if (!progress.awaitingRefund) return { status: 'processing' }
  const reason = progress.failureReason ?? 'No relayer filled the transfer, and its refund is due.'
  const isNews = route.layer === 'ACROSS' && !deposit.detail.delayReported
  const events: TypedData[] = isNews ? [{ type: 'bridge-delayed', data: { ...byToken(deposit), reason } }] : []
  return { status: 'expecting_refund', detail: { delayReported: true }, events }
}

/** Brings a deposit up to its intent. It ends only on a final status, which rests on final blocks. */
export async function followIntent(deps: DepositDeps, deposit: Deposit): Promise<DepositStep | undefined> {
  const intent = await findIntent(deps.db, deposit.intentId ?? '')
  if (!intent || intent.version === deposit.intentVersion) return undefined
  const { progress } = intent
  const reports = await progressEvents(deps, deposit, intent)
  const step =
    progress.status === 'COMPLETED' && progress.fill
      ? await completed(deps, deposit, intent, progress.fill)
      : isFinal(progress.status)
        ? failed(deps, deposit, intent)
        : underWay(deposit, intent)
  const seen = {
    sourceTxHash: progress.origins[0]?.claim?.txHash,
    stagesReported: (deposit.detail.stagesReported ?? 0) + reports.length,
  }
  const events = [...reports, ...(step.events ?? [])]
  return { ...step, intentVersion: intent.version, detail: { ...seen, ...step.detail }, events }
}
