import type { Outcome } from '../../domain/action.ts'
import { evmTxHash } from '../../domain/address.ts'
import { toCaip2 } from '../../domain/chain-id.ts'
import type { ContractVersion } from '../../domain/contract-version.ts'
import { deliveredBy } from '../../domain/delivery-fee.ts'
import type { Deposit, DepositDetail, DepositQuote, Problem } from '../../domain/deposit.ts'
import type { TypedData } from '../../domain/events.ts'
import type { Evidence } from '../../domain/intent.ts'
import type { Delivery, SettlementLayer, TokenAmount } from '../../domain/order.ts'
import { alert } from '../../runtime/log.ts'
import type { DepositStep } from '../../store/deposits/steps.ts'
import type { DepositDeps } from '../deps.ts'
import { byAsset, errorEvent, layerNames } from '../events.ts'
import { readSwapResult } from '../post-bridge-swap.ts'

export function closeQuote(deposit: Deposit, outcome: DepositQuote['outcome'], problem?: Problem): DepositQuote[] {
  const ending = { outcome, problem, completedAt: Date.now() }
  return deposit.detail.quotes.map((quote) => (quote.intentId === deposit.intentId ? { ...quote, ...ending } : quote))
}

/** Without `spentAtBlock`, the funds stay on the books, so that they are not taken for a new deposit. */
type Completion = {
  contractVersion: ContractVersion
  delivery: Delivery
  layer: SettlementLayer
  fill: Evidence
  spentAtBlock: number | null
}

export async function completed(deps: DepositDeps, deposit: Deposit, completion: Completion): Promise<DepositStep> {
  const { contractVersion, delivery, layer, fill, spentAtBlock } = completion
  const output = deliveredBy(delivery)
  const chain = toCaip2(deposit.targetChainId)
  const fillHash = evmTxHash(fill.txHash)
  const destination = { transactionHash: fillHash, chain, asset: output.token, amount: `${output.amount}` }
  const source = {
    transactionHash: deposit.detail.sourceTxHash ?? deposit.txHash,
    chain: toCaip2(deposit.chainId),
    asset: deposit.token,
    amount: `${deposit.detail.sourceAmount}`,
  }
  const about = byAsset(deposit)
  const events: TypedData[] = [
    { type: 'bridge-complete', data: { ...about, source, destination, settlementLayer: layerNames[layer] } },
  ]
  const result = await readSwapResult(deps.chains, contractVersion, delivery, fill)
  let [delivered, problem]: [TokenAmount, Problem | undefined] = [output, undefined]
  if (result) {
    const { tokenIn, tokenOut, amountIn, amountOut } = result
    const swap = { chain, tokenIn, tokenOut, recipient: deposit.recipient, amount: `${amountOut ?? amountIn}` }
    if (amountOut === undefined) {
      problem = { code: 'SWAP-1', message: 'The swap failed, so the recipient got the bridged token.' }
      const failed = { errorCode: problem.code, message: problem.message }
      const data = { ...about, ...failed, swap: { ...swap, bridgeTransactionHash: fillHash } }
      events.push({ type: 'post-bridge-swap-failed', data })
    } else {
      delivered = { token: tokenOut, amount: amountOut }
      const data = { ...about, swap: { ...swap, transactionHash: fillHash }, bridge: destination }
      events.push({ type: 'post-bridge-swap-complete', data })
    }
  }
  return {
    status: 'completed',
    awaits: null,
    targetToken: delivered.token,
    spentAtBlock,
    completedAt: Date.now(),
    detail: {
      problem,
      quotes: closeQuote(deposit, 'succeeded'),
      destinationTxHash: fillHash,
      destinationAmount: delivered.amount,
    },
    events,
  }
}

export function refunded(
  deposit: Deposit,
  refund: NonNullable<DepositDetail['refund']>,
  outcome: Outcome,
): DepositStep {
  const paid = { transactionHash: outcome.txHash, chain: toCaip2(deposit.chainId), asset: deposit.token }
  const data = { ...byAsset(deposit), refund: { ...paid, amount: `${deposit.detail.remaining}`, recipient: refund.to } }
  return {
    status: 'refunded',
    awaits: null,
    spentAtBlock: outcome.blockNumber,
    detail: { refund: { ...refund, txHash: outcome.txHash } },
    events: [{ type: 'deposit-refunded', data }],
  }
}

export function unreconciled({ log }: DepositDeps, deposit: Deposit, message: string): DepositStep {
  alert(log, 'deposit-unreconciled', { depositId: deposit.id, intentId: deposit.intentId }, message)
  return { status: 'reconciliation_required', awaits: null, events: [errorEvent(deposit, message)] }
}
