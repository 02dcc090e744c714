import { bpsUp, max, sum, type Usd } from '../../../domain/money.ts'
import type { FeeKind } from '../../../domain/route.ts'
import type { Origin, QuoteContext } from '../../../routing/context.ts'
import type { Trade } from '../../../routing/exchange.ts'
import { charged, integratorFees, noFees } from '../../../routing/fees.ts'
import type { Draft } from '../../../routing/layer.ts'
import { capFor, total } from '../../../routing/work.ts'
import { fillWork } from './call-gas.ts'
import { escrowSeconds, type Funds, fund, type Means } from './funding.ts'
import { heldCoin } from './held.ts'
import { inKind } from './in-kind.ts'
import type { Supply } from './supply.ts'
import { tradeIn } from './trade.ts'

/** The destination's side of a draft. */
export type OutputPlan = { supplies: Supply[]; callGas: bigint }

export type Terms = Means & { spreadBps: number }

const marginSeconds = 60

function spreadOn({ supplies }: OutputPlan, { spreadBps }: Terms): Usd {
  return bpsUp(sum(supplies.map((supply) => supply.value)), spreadBps)
}

/** All fees but those that depend on the choice of inputs. */
function outputFees(context: QuoteContext, outputPlan: OutputPlan, terms: Terms, feeBase: Usd): Record<FeeKind, Usd> {
  const { supplies, callGas } = outputPlan
  const spread = spreadOn(outputPlan, terms)
  const swaps = sum(supplies.map((supply) => supply.swapFee))
  const { app, protocol } = integratorFees(context.request, feeBase)
  return {
    app,
    protocol,
    gas: context.destination.market.usdFor(
      total(fillWork(context, supplies), { gas: callGas, bytes: 0 }, ...supplies.map((supply) => supply.work)),
    ),
    // Within one chain nothing is bridged, so the margin is shown with the exchange.
    bridge: terms.layer === 'INVENTORY' ? spread : 0n,
    swap: swaps + (terms.layer === 'INVENTORY' ? 0n : spread),
  }
}

/** What the inputs must cover beside their own gas. */
export function needFor(
  context: QuoteContext,
  outputPlan: OutputPlan,
  terms: Terms,
  feeBase: Usd = context.requestedUsd,
): Usd {
  return (
    sum(outputPlan.supplies.map((supply) => supply.value)) +
    charged(context.request, outputFees(context, outputPlan, terms, feeBase))
  )
}

export function tradeFor(
  context: QuoteContext,
  outputPlan: OutputPlan,
  terms: Terms,
  funds: Funds,
  feeBase: Usd,
): Promise<Trade> {
  const { app } = integratorFees(context.request, feeBase)
  return tradeIn(context, funds, outputPlan.supplies, { app, margin: spreadOn(outputPlan, terms) })
}

export function toDraft(
  context: QuoteContext,
  outputPlan: OutputPlan,
  terms: Terms,
  funds: Funds,
  feeBase: Usd,
  trade: Trade,
): Draft {
  const { supplies, callGas } = outputPlan
  const { chain } = context.destination.market
  const fees = outputFees(context, outputPlan, terms, feeBase)
  const fillCap = capFor(fillWork(context, supplies))
  const swaps = supplies.flatMap((supply) => supply.swap ?? [])
  const drawn = [...supplies.map((supply) => supply.drawn), heldCoin(terms.held) ?? []].flat()
  const waits = terms.layer === 'INVENTORY' ? funds.origins.map(({ origin }) => origin) : []
  const slowest = (value: Usd): number => Math.max(0, ...waits.map((origin) => escrowSeconds(origin, value)))
  return {
    layer: terms.layer,
    origins: funds.origins,
    outputs: supplies.map((supply) => supply.output),
    minGas: callGas,
    // Each frame between the treasury and the calls keeps back a 64th.
    fillGas: fillCap.gas + (callGas * 9n) / 8n,
    fillState: fillCap.newState,
    beforeFill:
      swaps.length > 0 ? { calls: swaps, ...capFor(total(...supplies.map((supply) => supply.work))) } : undefined,
    inventory: drawn.filter(({ amount }) => amount > 0n).map((entry) => ({ chainId: chain.id, ...entry })),
    fees: { ...fees, gas: fees.gas + funds.gasUsd, swap: fees.swap + funds.swapUsd + trade.spread },
    marginUsd: spreadOn(outputPlan, terms) + fees.protocol,
    tradeUsd: trade.value,
    fillSeconds: slowest(funds.value) + chain.config.blockTimeMs / 1000,
    // Other intents may have filled the tiers, and this one then waits for finality.
    secondsToFill: slowest(2n ** 255n) + marginSeconds,
    overCapacity: supplies.some((supply) => supply.isShort),
  }
}

export const mostAttempts = 8

async function fundedOffer(context: QuoteContext, outputPlan: OutputPlan, terms: Terms): Promise<Draft | undefined> {
  const need = needFor(context, outputPlan, terms)
  // The spread between assets depends on the inputs, which must also cover it.
  let covered = 0n
  for (let attempt = 0; attempt < mostAttempts; attempt++) {
    const funds = fund(context, terms, need + covered)
    if (!funds) return undefined
    const trade = await tradeFor(context, outputPlan, terms, funds, context.requestedUsd)
    const owed = charged(context.request, { swap: trade.spread })
    if (owed <= covered)
      return toDraft(context, outputPlan, terms, funds, context.requestedUsd, {
        ...trade,
        spread: max(trade.spread, covered),
      })
    covered = owed
  }
  return undefined
}

/** Fixed outputs: the inputs are whatever they cost. */
export async function exactOffer(
  context: QuoteContext,
  outputPlan: OutputPlan,
  terms: Terms,
): Promise<Draft | undefined> {
  const plain = await fundedOffer(context, outputPlan, terms)
  if (!plain?.tradeUsd) return plain
  const { supplies } = outputPlan
  const { swap } = outputFees(context, outputPlan, terms, context.requestedUsd)
  const payments = inKind(context, supplies, terms.payments, charged(context.request, { ...plain.fees, swap }))
  const matched = payments.length > 0 ? await fundedOffer(context, outputPlan, { ...terms, payments }) : undefined
  return matched && sum(Object.values(matched.fees)) < sum(Object.values(plain.fees)) ? matched : plain
}

/** For a request that the destination balance already meets. */
export function emptyOffer(home: Origin): Draft {
  const { addresses, work } = home.deployment
  const origins = [
    {
      origin: home,
      arbiter: addresses.escrow,
      inputs: [],
      ...capFor(total(work.settle, home.accountWork)),
    },
  ]
  const { gas: fillGas, newState: fillState } = capFor(work.fill)
  return {
    layer: 'SAME_CHAIN',
    origins,
    outputs: [],
    minGas: 0n,
    fillGas,
    fillState,
    inventory: [],
    fees: noFees,
    marginUsd: 0n,
    fillSeconds: 0,
    secondsToFill: marginSeconds,
  }
}
