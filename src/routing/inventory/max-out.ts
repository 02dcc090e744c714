import type { TokenConfig } from '../../config/chain.ts'
import { amountDown, type Usd } from '../../domain/money.ts'
import type { Trade } from '../exchange.ts'
import { charged } from '../fees.ts'
import type { Job } from '../job.ts'
import type { Draft } from '../layer.ts'
import { total } from '../work.ts'
import { callGasFor } from './call-gas.ts'
import { fund } from './funding.ts'
import { type Delivery, mostFittings, needFor, type Terms, toDraft, tradeFor } from './offer.ts'
import { type Supply, supplyOf } from './supply.ts'

/** One open output: the inputs are all that can be spent, and it gets what is left of them after `fixed` and the fees. */
export async function maxOutOffer(
  job: Job,
  fixed: Supply[],
  token: TokenConfig,
  terms: Terms,
): Promise<Draft | undefined> {
  const funds = fund(job, terms.layer, terms.origins, terms.payments, undefined)
  if (!funds) return undefined
  const budget = funds.credit - charged(job.request, { gas: funds.gasUsd })
  const price = job.destination.market.price(token.address)
  const position = job.outputs.findIndex((output) => output.token === token)
  const deliveryWith = (open: Supply, callGas: bigint): Delivery => ({
    supplies: fixed.toSpliced(position, 0, open),
    callGas,
  })
  const balanceWith = async (open: Supply, callGas: bigint): Promise<{ trade: Trade; left: Usd }> => {
    const delivery = deliveryWith(open, callGas)
    const trade = await tradeFor(job, delivery, terms, funds, funds.value)
    const need = needFor(job, delivery, terms, funds.value) + charged(job.request, { swap: trade.spread })
    return { trade, left: budget - need }
  }

  // Swap costs, the spread and call gas depend on the amount, so it is fitted: scaled until it needs no more than there is.
  const nothing = { token: token.address, amount: 0n }
  const empty: Supply = { output: nothing, drawn: nothing, value: 0n, swapFee: 0n, work: total(), isShort: false }
  const spreadRate = charged(
    job.request,
    terms.layer === 'INVENTORY' ? { bridge: BigInt(terms.spreadBps) } : { swap: BigInt(terms.spreadBps) },
  )
  let callGas = job.request.calls.length > 0 ? (job.request.callGasLimit ?? 0n) : 0n
  const atMost = budget - needFor(job, deliveryWith(empty, callGas), terms, funds.value)
  let amount = amountDown((atMost * 10_000n) / (10_000n + spreadRate), price)
  for (let fitting = 0; fitting < mostFittings && amount > 0n; fitting++) {
    const open = await supplyOf(job, token, amount, fixed)
    // The calls are not simulated for an amount that is too much anyway.
    if ((await balanceWith(open, callGas)).left >= 0n) callGas = await callGasFor(job, deliveryWith(open, 0n).supplies)
    const { trade, left } = await balanceWith(open, callGas)
    if (left >= 0n) {
      // The inputs are taken whole, so what the fitting leaves over is shown with the spread.
      const spread = trade.spread + (trade.spread > 0n ? charged(job.request, { swap: left }) : 0n)
      return toDraft(job, deliveryWith(open, callGas), terms, funds, funds.value, { ...trade, spread })
    }
    const room = (await balanceWith({ ...open, drawn: nothing, value: 0n, swapFee: 0n }, callGas)).left
    amount = room > 0n ? (amount * room) / (room - left) - BigInt(fitting) : 0n
  }
  return undefined
}
