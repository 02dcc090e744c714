import { nativeToken } from '../../domain/address.ts'
import { BelayError } from '../../domain/errors.ts'
import { amountUp, bpsUp, max, type Usd, valueDown, valueUp } from '../../domain/money.ts'
import type { FeeKind } from '../../domain/route.ts'
import { destinationOps } from '../../routing/build-route.ts'
import type { Output, QuoteContext, Source } from '../../routing/context.ts'
import { appFeeTrade } from '../../routing/exchange.ts'
import { charged, integratorFees, isSponsored } from '../../routing/fees.ts'
import type { Draft } from '../../routing/layer.ts'
import { permitWork, preparationOf } from '../../routing/preparation.ts'
import { assetAt } from '../../routing/rates.ts'
import { cannotPay } from '../../routing/shortfalls.ts'
import { calldataOf, capFor, total } from '../../routing/work.ts'
import type { Bridge, BridgeLane, BridgeQuote, BridgeRequest } from './bridge.ts'
import { rescaleDown, rescaleUp } from './units.ts'

export function laneFor(context: QuoteContext, source: Source, output: Output): BridgeLane {
  const [origin, destination] = [source.origin.market.chain, context.destination.market.chain]
  return { origin, input: source.token, destination, output: output.token }
}

export function beyondLimit(
  layer: string,
  { destination, output }: BridgeLane,
  amount: bigint,
  most: bigint,
): BelayError {
  const message = `${layer} can deliver about ${most} of ${output.symbol} on chain ${destination.id}, and ${amount} is needed.`
  const context = { chainId: destination.id, token: output.address, amount: `${amount}`, available: `${most}` }
  return new BelayError('insufficient-liquidity', message, { field: 'tokenRequests', context })
}

function cannotSponsor({ layer }: Bridge): BelayError {
  const message = `${layer} takes its fee out of the transfer, so that fee cannot be sponsored.`
  return new BelayError('unsupported-option', message, { field: 'options.sponsorSettings' })
}

/**
 * A bridge's offer for paying the output from one source. Undefined if it cannot be done that way. `leastInput` is what
 * the input is known to reach, which says whether to charge for a permit.
 */
export async function offerFrom(
  context: QuoteContext,
  bridge: Bridge,
  source: Source,
  output: Output,
  leastInput = output.amount === undefined ? source.available : rescaleDown(output.amount, output.token, source.token),
): Promise<Draft | undefined> {
  const { request, destination } = context
  const { market, deployment, accountWork } = source.origin
  const lane = laneFor(context, source, output)
  const price = market.price(source.token.address)
  const onDelivery = request.selfPreparing?.feeOnDelivery?.includes(bridge.layer) === true
  // The calls travel in the order, and again in the bridge's own message.
  const calldata = calldataOf(
    destinationOps(context, onDelivery ? { token: output.token.address, amount: source.available } : undefined).ops,
  )
  const permit = permitWork({ source, amount: leastInput })
  const claimWork = total(deployment.bridges.work[bridge.layer], accountWork, permit, calldata, {
    gas: 4n * calldata.gas,
    bytes: 0,
  })
  const feeBase = output.amount === undefined ? valueDown(source.available, price) : context.requestedUsd
  const margin = bpsUp(feeBase, context.config.bridges.feeBps)
  const { app, protocol } = integratorFees(request, feeBase)
  const trade = appFeeTrade(context.exchange, [assetAt(market, source.token.address)], app, margin)
  /** What the treasury spends or earns. The bridge's own cut never passes through it. */
  const solverFees = (nativeFee: bigint): Record<FeeKind, Usd> => ({
    app,
    protocol,
    gas: market.usdFor(claimWork),
    bridge: margin + valueUp(nativeFee, market.price(nativeToken)),
    swap: trade.spread,
  })
  const owedFor = (nativeFee: bigint): bigint => amountUp(charged(request, solverFees(nativeFee)), price)
  const solverFeeFor = (nativeFee: bigint): bigint => (onDelivery ? 0n : owedFor(nativeFee))
  const withheld = onDelivery ? rescaleUp(owedFor(0n), source.token, output.token) : 0n
  const deliveryFee = withheld > 0n ? { token: output.token.address, amount: withheld } : undefined
  const ask = (exact: BridgeRequest['exact'], amount: bigint): Promise<BridgeQuote | undefined> => {
    if (amount <= 0n) throw cannotPay(context)
    return bridge.price({
      ...lane,
      contractVersion: deployment.version,
      exact,
      amount,
      recipient: destination.recipient,
      toContract: (request.recipient ?? request.account).type !== 'eoa',
      calls: destinationOps(context, deliveryFee).ops,
      sweepTokens: request.calls.length > 0 ? request.sweepTokens : [],
    })
  }

  let quote: BridgeQuote | undefined
  if (output.amount === undefined) {
    quote = await ask('input', source.available - solverFeeFor(0n))
    // A messaging fee is known only once it is quoted, and does not depend on the amount.
    const nativeFee = quote?.nativeFee ?? 0n
    if (solverFeeFor(nativeFee) > solverFeeFor(0n)) {
      const smaller = await ask('input', source.available - solverFeeFor(nativeFee))
      quote = smaller && { ...smaller, nativeFee }
    }
  } else {
    if (rescaleDown(output.amount, output.token, source.token) > source.available) throw cannotPay(context)
    quote = await ask('output', output.amount + withheld)
  }
  if (!quote) return undefined

  const { sent, received, nativeFee, exceeds } = quote
  // A bridge may carry only whole steps, and an exact input leaves nothing behind.
  const dust = request.exactInput ? max(0n, source.available - sent - solverFeeFor(nativeFee)) : 0n
  const solverFee = solverFeeFor(nativeFee) + dust
  const input = { source, amount: sent + solverFee }
  const cut = max(0n, sent - rescaleUp(received, output.token, source.token))
  if (received <= withheld || input.amount > source.available) throw cannotPay(context)
  if (exceeds !== undefined && !context.isEstimate) throw beyondLimit(bridge.layer, lane, received, exceeds)
  if (cut > 0n && isSponsored(request, 'bridge')) throw cannotSponsor(bridge)
  // An arbiter runs no calls for the payer, so it cannot approve or wrap in the claim.
  if (preparationOf(context, input).calls.length > 0) return undefined
  if (permitWork(input).gas > permit.gas) return offerFrom(context, bridge, source, output, input.amount)

  const fees = solverFees(nativeFee)
  // Rounded down, as the route rounds its deadline up: it then is the bridge's own, to the second.
  const untilDeadline =
    Math.floor((quote.fillDeadline ?? 0) - context.nowMs / 1000) - context.config.pricing.quoteTtlSeconds
  return {
    layer: bridge.layer,
    origins: [
      {
        origin: source.origin,
        arbiter: deployment.bridges.arbiters[bridge.layer],
        inputs: [input],
        ...capFor(claimWork),
      },
    ],
    outputs: [{ token: output.token.address, amount: received }],
    minGas: 0n,
    fillGas: 0n,
    inventory: nativeFee > 0n ? [{ chainId: market.chain.id, token: nativeToken, amount: nativeFee }] : [],
    fees: { ...fees, bridge: fees.bridge + valueUp(cut + dust, price) },
    marginUsd: margin + fees.protocol,
    tradeUsd: trade.value,
    fillSeconds: market.chain.config.blockTimeMs / 1000 + quote.seconds,
    secondsToFill: Math.max(bridge.windowSeconds, untilDeadline),
    deliveryFee,
    layerData: quote.layerData(solverFee),
    overCapacity: exceeds !== undefined,
  }
}
