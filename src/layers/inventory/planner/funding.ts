import type { Flow } from '../../../domain/exchange.ts'
import { confirmationsFor, tierRules } from '../../../domain/exposure.ts'
import { divideUp, min, oneUsd, sum, type Usd, valueDown } from '../../../domain/money.ts'
import { unwrapCall } from '../../../domain/token-calls.ts'
import type { Origin, QuoteContext } from '../../../routing/context.ts'
import { charged } from '../../../routing/fees.ts'
import type { OriginDraft } from '../../../routing/layer.ts'
import type { Work } from '../../../routing/market.ts'
import { preparationWork } from '../../../routing/preparation.ts'
import { type Candidate, type Overhead, selectSources, worthTaking } from '../../../routing/select-sources.ts'
import { capFor, work as commonWork, noWork, times, total } from '../../../routing/work.ts'
import { type Held, heldCoin, inputsWith, isHeld, pullWork } from './held.ts'
import { inputFor, type Payment, saleCalls, saleLossOf } from './payment.ts'

export type InventoryLayer = 'INVENTORY' | 'SAME_CHAIN'

/** The origins' side of a draft. */
export type Funds = {
  origins: OriginDraft[]
  /** What the inputs are worth by the feeds, and what they are credited with. */
  value: Usd
  credit: Usd
  gasUsd: Usd
  swapUsd: Usd
  /** What the treasury is left with, and the value of the inputs that it sells for that. */
  proceeds: Flow[]
  saleUsd: Usd
}

/** What an offer may be paid with. Only within one chain is anything `held`, and the payments then leave that out. */
export type Means = {
  layer: InventoryLayer
  origins: readonly Origin[]
  payments: readonly Payment[]
  held: readonly Held[]
}

type Choice = Candidate & { payment: Payment; claimWork: Work; gasUsd: Usd }

function claimWorkOn(context: QuoteContext, origin: Origin, { layer, held }: Means): Work {
  const { work } = origin.deployment
  const opening = !context.request.selfPreparing?.opensEscrow && work.open
  return total(layer === 'INVENTORY' ? opening : work.settle, origin.accountWork, pullWork(context, held))
}

function unwrapWork({ held }: Means): Work {
  return heldCoin(held) ? commonWork.preparation : noWork
}

function chainGasUsd(context: QuoteContext, origin: Origin, means: Means): Usd {
  const { work } = origin.deployment
  const release = total(work.release, times(context.config.attestation.threshold, work.attestation))
  return (
    origin.market.usdFor(total(claimWorkOn(context, origin, means), unwrapWork(means))) +
    (means.layer === 'INVENTORY' ? origin.market.usdFor(release) : 0n)
  )
}

/** The time until an escrow of this value may be filled against. */
export function escrowSeconds({ market: { chain } }: Origin, value: Usd): number {
  return (confirmationsFor(value, tierRules(chain.config)) * chain.config.blockTimeMs) / 1000
}

function toChoice(context: QuoteContext, payment: Payment, { layer, held }: Means, need: Usd | undefined): Choice {
  const { market, deployment } = payment.source.origin
  const { work } = deployment
  // The amount is not known yet. Fees can raise it above the need, so preparing is reckoned for a tenth and $100 more.
  const likely = inputFor(
    payment,
    need === undefined ? payment.credit : min(payment.credit, need + need / 10n + 100n * oneUsd),
  )
  const isPulled = isHeld(held, payment.source)
  const claimWork = isPulled ? noWork : total(work.inputPulled, preparationWork(context, likely).solver)
  const gasUsd = market.usdFor(total(claimWork, layer === 'INVENTORY' && work.inputReleased, payment.saleWork))
  const ownGasUsd = isPulled
    ? 0n
    : market.usdFor(preparationWork(context, inputFor(payment, need ?? payment.credit)).payer)
  return {
    payment,
    claimWork,
    gasUsd,
    chainId: market.chain.id,
    capacity: payment.credit,
    lossRate: divideUp(payment.saleLoss * oneUsd, payment.credit) + payment.likelySpread,
    charge: charged(context.request, { gas: gasUsd }),
    cost: gasUsd + ownGasUsd,
  }
}

function originDraft(
  context: QuoteContext,
  origin: Origin,
  means: Means,
  taken: { source: Choice; value: Usd }[],
): OriginDraft {
  const inputs = taken.map(({ source, value }) => inputFor(source.payment, value))
  const coin = heldCoin(means.held)
  const calls = [
    ...taken.flatMap(({ source: { payment }, value }) => saleCalls(payment, inputFor(payment, value))),
    ...(coin ? [unwrapCall(origin.market.chain.config.wrappedNative, coin.amount)] : []),
  ]
  const callWork = total(unwrapWork(means), ...taken.map(({ source }) => source.payment.saleWork))
  return {
    origin,
    arbiter: origin.deployment.addresses.escrow,
    inputs: inputsWith(means.held, inputs),
    ...capFor(total(claimWorkOn(context, origin, means), ...taken.map(({ source }) => source.claimWork))),
    afterPayment: calls.length > 0 ? { calls, ...capFor(callWork) } : undefined,
  }
}

/**
 * Chooses inputs on the given origins that cover `need` and their own gas, at the least cost. Without a need it takes
 * every balance that is worth moving, whole. Origins with pre-claim calls always take part, since those must run.
 */
export function fund(context: QuoteContext, means: Means, need: Usd | undefined): Funds | undefined {
  const { layer, origins, payments } = means
  const gasByChain = new Map(origins.map((origin) => [origin.market.chain.id, chainGasUsd(context, origin, means)]))
  const gasOf = (origin: Origin): Usd => gasByChain.get(origin.market.chain.id) ?? 0n
  const calling = origins.filter((origin) => layer === 'SAME_CHAIN' || origin.preClaimCalls.length > 0)
  // Even an intent that costs its payer nothing needs one chain to check the signature.
  const fixed = calling.length === 0 && need === 0n ? origins.slice(0, 1) : calling
  const overheads = new Map<number, Overhead>(
    origins.map((origin) => {
      const gas = fixed.includes(origin) ? 0n : gasOf(origin)
      return [origin.market.chain.id, { cost: gas, charge: charged(context.request, { gas }) }]
    }),
  )
  const overheadOf = (chainId: number): Overhead => overheads.get(chainId) as Overhead
  const owed = need === undefined ? undefined : need + charged(context.request, { gas: sum(fixed.map(gasOf)) })
  const choices = payments
    .filter(({ source }) => origins.includes(source.origin))
    .map((payment) => toChoice(context, payment, means, owed))
  const taken =
    owed === undefined
      ? worthTaking(choices, overheadOf).map((source) => ({ source, value: source.capacity }))
      : selectSources(choices, owed, overheadOf)?.taken
  if (!taken) return undefined

  const takenOn = (origin: Origin): typeof taken =>
    taken.filter(({ source }) => source.payment.source.origin === origin)
  const used = origins.filter((origin) => fixed.includes(origin) || takenOn(origin).length > 0)
  if (used.length === 0) return undefined
  const inputs = taken.map(({ source: { payment }, value }) => {
    const input = inputFor(payment, value)
    const worth = valueDown(input.amount, input.source.origin.market.price(input.source.token.address))
    return { payment, worth, saleLoss: saleLossOf(payment, input) }
  })
  return {
    origins: used.map((origin) => originDraft(context, origin, means, takenOn(origin))),
    value: sum(inputs.map(({ worth }) => worth)),
    credit: sum(taken.map(({ value }) => value)),
    gasUsd: sum([...used.map(gasOf), ...taken.map(({ source }) => source.gasUsd)]),
    swapUsd: sum(inputs.map(({ saleLoss }) => saleLoss)),
    proceeds: inputs.map(({ payment, worth, saleLoss }) => ({ asset: payment.asset, value: worth - saleLoss })),
    saleUsd: sum(inputs.map(({ payment, worth }) => (payment.sale ? worth : 0n))),
  }
}
