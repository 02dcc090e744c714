import type { TokenConfig } from '../../config/chain.ts'
import { amountDown, bpsUp, sum, type Usd } from '../../domain/money.ts'
import type { FeeKind } from '../../domain/route.ts'
import { charged, integratorFees, noFees } from '../fees.ts'
import type { Job, Origin } from '../job.ts'
import type { Draft } from '../layer.ts'
import { gasLimitFor, total, work } from '../work.ts'
import { callGasFor, fillWork } from './call-gas.ts'
import { escrowSeconds, type Funds, fund, type InventoryLayer } from './funding.ts'
import type { Payment } from './payment.ts'
import { type Supply, supplyOf } from './supply.ts'

/** The destination's side of a draft. */
export type Delivery = { supplies: Supply[]; callGas: bigint }

export type Terms = {
  layer: InventoryLayer
  origins: readonly Origin[]
  payments: readonly Payment[]
  spreadBps: number
}

const marginSeconds = 60

function spreadOn({ supplies }: Delivery, { spreadBps }: Terms): Usd {
  return bpsUp(sum(supplies.map((supply) => supply.value)), spreadBps)
}

/** All fees but those that depend on the choice of inputs. */
function deliveryFees(job: Job, delivery: Delivery, terms: Terms, feeBase: Usd): Record<FeeKind, Usd> {
  const { supplies, callGas } = delivery
  const spread = spreadOn(delivery, terms)
  const swaps = sum(supplies.map((supply) => supply.swapFee))
  const { app, protocol } = integratorFees(job.request, feeBase)
  return {
    app,
    protocol,
    gas: job.destination.market.usdFor(
      total(fillWork(job, supplies), { gas: callGas, bytes: 0 }, ...supplies.map((supply) => supply.work)),
    ),
    // Within one chain nothing is bridged, and the spread is the price of the exchange.
    bridge: terms.layer === 'INVENTORY' ? spread : 0n,
    swap: swaps + (terms.layer === 'INVENTORY' ? 0n : spread),
  }
}

/** What the inputs must cover beside their own gas. */
export function needFor(job: Job, delivery: Delivery, terms: Terms, feeBase: Usd = job.requestedUsd): Usd {
  return (
    sum(delivery.supplies.map((supply) => supply.value)) +
    charged(job.request, deliveryFees(job, delivery, terms, feeBase))
  )
}

function toDraft(job: Job, delivery: Delivery, terms: Terms, funds: Funds, feeBase: Usd): Draft {
  const { supplies, callGas } = delivery
  const { chain } = job.destination.market
  const fees = deliveryFees(job, delivery, terms, feeBase)
  const swaps = supplies.flatMap((supply) => supply.swap ?? [])
  const waits = terms.layer === 'INVENTORY' ? funds.origins.map(({ origin }) => origin) : []
  const slowest = (value: Usd): number => Math.max(0, ...waits.map((origin) => escrowSeconds(origin, value)))
  return {
    layer: terms.layer,
    origins: funds.origins,
    outputs: supplies.map((supply) => supply.output),
    minGas: callGas,
    // Each frame between the treasury and the calls keeps back a 64th.
    fillGas: gasLimitFor(fillWork(job, supplies)) + (callGas * 9n) / 8n,
    beforeFill:
      swaps.length > 0
        ? { calls: swaps, gas: gasLimitFor(total(...supplies.map((supply) => supply.work))) }
        : undefined,
    inventory: supplies.map(({ drawn }) => ({ chainId: chain.id, ...drawn })),
    fees: { ...fees, gas: fees.gas + funds.gasUsd, swap: fees.swap + funds.swapUsd },
    marginUsd: spreadOn(delivery, terms) + fees.protocol,
    fillSeconds: slowest(funds.value) + chain.config.blockTimeMs / 1000,
    // Other intents may have filled the tiers, and this one then waits for finality.
    secondsToFill: slowest(2n ** 255n) + marginSeconds,
    overCapacity: supplies.some((supply) => supply.isShort),
  }
}

/** Fixed outputs: the inputs are whatever they cost. */
export function exactOffer(job: Job, delivery: Delivery, terms: Terms): Draft | undefined {
  const funds = fund(job, terms.layer, terms.origins, terms.payments, needFor(job, delivery, terms))
  return funds && toDraft(job, delivery, terms, funds, job.requestedUsd)
}

const mostFittings = 8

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
  const surplus = (open: Supply, callGas: bigint): Usd =>
    budget - needFor(job, deliveryWith(open, callGas), terms, funds.value)

  // Swap costs and call gas depend on the amount, so it is fitted: scaled to the budget until it needs no more.
  const nothing = { token: token.address, amount: 0n }
  const empty: Supply = { output: nothing, drawn: nothing, value: 0n, swapFee: 0n, work: total(), isShort: false }
  const spreadRate = charged(
    job.request,
    terms.layer === 'INVENTORY' ? { bridge: BigInt(terms.spreadBps) } : { swap: BigInt(terms.spreadBps) },
  )
  const roomFor = (open: Supply, callGas: bigint): Usd => surplus({ ...open, value: 0n, swapFee: 0n }, callGas)
  let amount = amountDown((roomFor(empty, job.request.callGasLimit ?? 0n) * 10_000n) / (10_000n + spreadRate), price)
  for (let fitting = 0; fitting < mostFittings && amount > 0n; fitting++) {
    const open = await supplyOf(job, token, amount, fixed)
    const callGas = await callGasFor(job, deliveryWith(open, 0n).supplies)
    const left = surplus(open, callGas)
    if (left >= 0n) return toDraft(job, deliveryWith(open, callGas), terms, funds, funds.value)
    const room = roomFor(open, callGas)
    amount = room > 0n ? (amount * room) / (room - left) - BigInt(fitting) : 0n
  }
  return undefined
}

/** For a request that the destination balance already meets. */
export function emptyOffer(home: Origin): Draft {
  const origins = [
    {
      origin: home,
      arbiter: home.market.chain.contracts.escrow,
      inputs: [],
      gas: gasLimitFor(total(work.settle, home.accountWork)),
    },
  ]
  const fillGas = gasLimitFor(work.fill)
  return {
    layer: 'SAME_CHAIN',
    origins,
    outputs: [],
    minGas: 0n,
    fillGas,
    inventory: [],
    fees: noFees,
    marginUsd: 0n,
    fillSeconds: 0,
    secondsToFill: marginSeconds,
  }
}
