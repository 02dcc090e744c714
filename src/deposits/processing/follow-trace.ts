import type { Chain } from '../../chain/evm/chain.ts'
import { isFinalBlock } from '../../chain/evm/receipts.ts'
import { deliveredBy } from '../../domain/delivery-fee.ts'
import type { Deposit, DepositQuote } from '../../domain/deposit.ts'
import { holdsEscrow } from '../../domain/layer.ts'
import { usdToMicrosDown } from '../../domain/money.ts'
import { alert } from '../../runtime/log.ts'
import type { DepositStep } from '../../store/deposits/steps.ts'
import type { DepositDeps } from '../deps.ts'
import type { PaidOrder, PaidRefund } from '../tracing/payouts.ts'
import { type Trace, traceFunds } from '../tracing/trace.ts'
import { readValue } from '../value.ts'
import { closeQuote, completed, refunded, unreconciled } from './endings.ts'
import { wait } from './failures.ts'

const traced = { isTraced: true, isTraceOnly: undefined, problem: undefined }

async function refundStep(
  chain: Chain,
  deposit: Deposit,
  { id, to, funds, outcome }: PaidRefund,
): Promise<DepositStep> {
  const refund = { name: 'traced', to, from: deposit.status }
  const detail = { ...traced, problem: deposit.detail.problem, refund, refundedAs: id, remaining: funds.amount }
  const step: DepositStep = (await isFinalBlock(chain, outcome))
    ? refunded({ ...deposit, detail: { ...deposit.detail, ...detail } }, refund, outcome)
    : { ...wait(deposit), status: 'expecting_refund' }
  return { dueAt: null, ...step, detail: { ...detail, ...step.detail } }
}

/** The deposit as it would be had it started this order itself. */
function withOrder(deposit: Deposit, { id, terms, delivery, funds, outcome }: PaidOrder): Deposit {
  const output = deliveredBy(delivery)
  const quote: DepositQuote = {
    intentId: id,
    layer: terms.layer,
    rank: 0,
    outcome: 'attempted',
    output,
    createdAt: Date.now(),
  }
  const { quotes } = deposit.detail
  const detail = {
    ...deposit.detail,
    ...traced,
    quotes: quotes.some(({ intentId }) => intentId === id) ? quotes : [...quotes, quote],
    sourceTxHash: outcome.txHash,
    sourceAmount: funds.amount,
  }
  return { ...deposit, intentId: id, detail }
}

async function orderStep(deps: DepositDeps, deposit: Deposit, order: Exclude<Trace, PaidRefund>): Promise<DepositStep> {
  const { result, contractVersion, terms, delivery, outcome, id: intentId } = order
  if (result.state === 'delivered') {
    const spentAtBlock = result.wasRefunded ? null : outcome.blockNumber
    return completed(deps, deposit, { contractVersion, delivery, layer: terms.layer, fill: result.fill, spentAtBlock })
  }
  if (result.state !== 'expired') return { ...wait(deposit), status: 'processing' }
  if (!holdsEscrow(terms.layer))
    return unreconciled(deps, deposit, 'Its funds went into a bridge that did not deliver them.')
  if (deposit.status !== 'expecting_refund')
    alert(
      deps.log,
      'deposit-escrow-unknown',
      { depositId: deposit.id, intentId },
      'Run `belay recover` to refund an escrow',
    )
  return { ...wait(deposit), status: 'expecting_refund' }
}

/** Brings a deposit up to what the chains say of its funds. Nothing if they have not left, and it may go on. */
export async function followTrace(deps: DepositDeps, chain: Chain, deposit: Deposit): Promise<DepositStep | undefined> {
  const trace = await traceFunds(deps, chain, deposit)
  if (trace?.kind === 'refund') return refundStep(chain, deposit, trace)
  if (trace) {
    const adopted = withOrder(deposit, trace)
    const step = await orderStep(deps, adopted, trace)
    const valueMicros = deposit.valueMicros || usdToMicrosDown((await readValue(deps, chain, deposit)) ?? 0n)
    return {
      dueAt: null,
      ...step,
      valueMicros,
      intentId: adopted.intentId,
      detail: { ...adopted.detail, ...step.detail },
    }
  }
  if (deposit.detail.isTraceOnly) return { dueAt: null, detail: { isTraceOnly: undefined } }
  if (!deposit.detail.isTraced) return undefined
  // The funds are back, by the escrow's refund or by a reorg.
  const quotes = closeQuote(deposit, 'failed')
  return {
    status: 'pending',
    dueAt: Date.now(),
    detail: { quotes, isTraced: undefined, refundedAs: undefined, waitingSince: undefined },
  }
}
