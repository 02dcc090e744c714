import type { TokenConfig } from '../../../config/chain.ts'
import { amountDown, type Usd } from '../../../domain/money.ts'
import type { QuoteContext } from '../../../routing/context.ts'
import type { Trade } from '../../../routing/exchange.ts'
import { charged } from '../../../routing/fees.ts'
import type { Draft } from '../../../routing/layer.ts'
import { callGasFor } from './call-gas.ts'
import { fund } from './funding.ts'
import { mostAttempts, needFor, type OutputPlan, type Terms, toDraft, tradeFor } from './offer.ts'
import { type Supply, supplyOf, undrawn } from './supply.ts'

/** One open output: the inputs are all that can be spent, and it gets what is left of them after `fixed` and the fees. */
export async function maxOutOffer(
  context: QuoteContext,
  fixed: Supply[],
  token: TokenConfig,
  terms: Terms,
): Promise<Draft | undefined> {
  const funds = fund(context, terms, undefined)
  if (!funds) return undefined
  const budget = funds.credit - charged(context.request, { gas: funds.gasUsd })
  const price = context.destination.market.price(token.address)
  const position = context.outputs.findIndex((output) => output.token === token)
  const planWith = (open: Supply, callGas: bigint): OutputPlan => ({
    supplies: fixed.toSpliced(position, 0, open),
    callGas,
  })
  const balanceWith = async (open: Supply, callGas: bigint): Promise<{ trade: Trade; left: Usd }> => {
    const outputPlan = planWith(open, callGas)
    const trade = await tradeFor(context, outputPlan, terms, funds, funds.value)
    const need = needFor(context, outputPlan, terms, funds.value) + charged(context.request, { swap: trade.spread })
    return { trade, left: budget - need }
  }

  // Swap costs, the spread and call gas depend on the amount, so it is fitted: scaled until it needs no more than there is.
  const nothing = { token: token.address, amount: 0n }
  const spreadRate = charged(
    context.request,
    terms.layer === 'INVENTORY' ? { bridge: BigInt(terms.spreadBps) } : { swap: BigInt(terms.spreadBps) },
  )
  let callGas = context.request.calls.length > 0 ? (context.request.callGasLimit ?? 0n) : 0n
  const atMost = budget - needFor(context, planWith(undrawn(nothing), callGas), terms, funds.value)
  let amount = amountDown((atMost * 10_000n) / (10_000n + spreadRate), price)
  for (let attempt = 0; attempt < mostAttempts && amount > 0n; attempt++) {
    const open = await supplyOf(context, token, amount, fixed)
    // The calls are not simulated for an amount that is too much anyway.
    if ((await balanceWith(open, callGas)).left >= 0n) callGas = await callGasFor(context, planWith(open, 0n).supplies)
    const { trade, left } = await balanceWith(open, callGas)
    if (left >= 0n) {
      // The inputs are taken whole, so what is left over is shown with the spread.
      const spread = trade.spread + (trade.spread > 0n ? charged(context.request, { swap: left }) : 0n)
      return toDraft(context, planWith(open, callGas), terms, funds, funds.value, { ...trade, spread })
    }
    const room = (await balanceWith({ ...open, drawn: nothing, value: 0n, swapFee: 0n }, callGas)).left
    amount = room > 0n ? (amount * room) / (room - left) - BigInt(attempt) : 0n
  }
  return undefined
}
