import type { Config } from '../../../config/schema.ts'
import { hasCode } from '../../../domain/errors.ts'
import { amountDown, bpsDown, max, valueDown } from '../../../domain/money.ts'
import type { Origin, QuoteContext, Source } from '../../../routing/context.ts'
import { allowsLayer, type Draft, type Lane, type Planner } from '../../../routing/layer.ts'
import { readHoldingsOf, readMarket } from '../../../routing/market.ts'
import { lacksGas, withinPayersGas } from '../../../routing/payer-gas.ts'
import { asObstacle } from '../../../routing/read-context.ts'
import { cannotPay } from '../../../routing/shortfalls.ts'
import { priceSwaps, stockedErc20s } from '../../../routing/swaps.ts'
import type { Reader } from '../../../store/database.ts'
import { callGasFor, simulatesCalls } from './call-gas.ts'
import { escrowSeconds, type InventoryLayer } from './funding.ts'
import { type Held, heldOutputs, sourcesBeside } from './held.ts'
import { maxOutOffer } from './max-out.ts'
import { emptyOffer, exactOffer, needFor, type Terms } from './offer.ts'
import { paymentsOf } from './payment.ts'
import { isBought, type Supply, supplyOf, undrawn } from './supply.ts'

/** The solver's margin in basis points for a request that is paid for on these origins. */
export type SpreadRule = (context: QuoteContext, layer: InventoryLayer, origins: readonly Origin[]) => number

type Deps = { db: Reader; config: Config; spread?: SpreadRule }
type Offer = (layer: InventoryLayer, origins: readonly Origin[]) => Promise<Draft | undefined>

/** The fixed outputs, in the request's order. */
async function suppliesFor(context: QuoteContext, held: readonly Held[]): Promise<Supply[]> {
  const supplies: Supply[] = []
  for (const { token, amount } of context.outputs) {
    const own = held.find(({ output }) => output.token === token.address)
    if (own) supplies.push(undrawn(own.output))
    else if (amount !== undefined) supplies.push(await supplyOf(context, token, amount, supplies))
  }
  return supplies
}

/** Prices the destination once, and gives the function that funds it from any of the origins that have `sources`. */
async function prepareOffers(
  context: QuoteContext,
  spread: SpreadRule,
  sources: readonly Source[],
  held: readonly Held[] = [],
): Promise<Offer> {
  const supplies = await suppliesFor(context, held)
  const open = context.outputs.find(({ amount }) => amount === undefined)
  // A simulation has no signature to take the payer's tokens with, so the treasury stands in with its own.
  const simulated = held.length > 0 && simulatesCalls(context) ? await suppliesFor(context, []) : supplies
  const delivery = { supplies, callGas: open ? 0n : await callGasFor(context, simulated) }
  const { spreadBps } = context.config.pricing
  const roughTerms: Terms = { layer: 'INVENTORY', origins: [], payments: [], held, spreadBps }
  const payments = await paymentsOf(context, sources, open ? undefined : needFor(context, delivery, roughTerms))
  return async (layer, origins) => {
    const terms = { layer, origins, payments, held, spreadBps: spread(context, layer, origins) }
    return open ? maxOutOffer(context, supplies, open.token, terms) : exactOffer(context, delivery, terms)
  }
}

/** The same-chain offer for a payer who already holds an output there. */
async function heldOffer(context: QuoteContext, spread: SpreadRule, home: Origin): Promise<Draft | undefined> {
  const held = heldOutputs(context, home)
  if (held.length === 0) return undefined
  return (await prepareOffers(context, spread, sourcesBeside(held, home.sources), held))('SAME_CHAIN', [home])
}

/** The cheapest route across chains, and the cheapest of those that avoid its slowest origin, if that is faster. */
async function crossChainOffers(context: QuoteContext, offer: Offer, home: Origin | undefined): Promise<Draft[]> {
  const isAcross = (draft: Draft | undefined): draft is Draft =>
    draft?.origins.some(({ origin }) => origin !== home) === true
  const without = (unwanted: (origin: Origin) => boolean): Origin[] =>
    context.origins.filter((origin) => origin.preClaimCalls.length > 0 || !unwanted(origin))
  if (context.origins.every((origin) => origin === home)) return []
  let cheapest = await offer('INVENTORY', context.origins)
  if (cheapest && !isAcross(cheapest))
    cheapest = await offer(
      'INVENTORY',
      without((origin) => origin === home),
    )
  if (!isAcross(cheapest)) return []

  const wait = (origin: Origin): number => escrowSeconds(origin, context.requestedUsd)
  const longest = Math.max(...cheapest.origins.map(({ origin }) => wait(origin)))
  const quicker = without((origin) => origin === home || wait(origin) >= longest)
  const faster = quicker.length > 0 ? await offer('INVENTORY', quicker) : undefined
  return isAcross(faster) && faster.fillSeconds < cheapest.fillSeconds ? [cheapest, faster] : [cheapest]
}

async function plan(context: QuoteContext, spread: SpreadRule): Promise<Draft[]> {
  const { request } = context
  const home = context.origins.find((origin) => origin.market.chain === context.destination.market.chain)
  const calling = context.origins.filter((origin) => origin.preClaimCalls.length > 0)
  if (home && !context.deploysAccount && context.outputs.length + request.calls.length + calling.length === 0)
    return [emptyOffer(home)]
  const mayCross = allowsLayer(request.layers, 'INVENTORY')
  const mayStay = home !== undefined && calling.every((origin) => origin === home)
  if (!mayCross && !mayStay) return []

  const own = mayStay ? await heldOffer(context, spread, home) : undefined
  const sources = context.origins.flatMap((origin) => origin.sources)
  // What the payer holds needs no stock and no pool, so the lack of those is then no reason to refuse.
  const offer = await prepareOffers(context, spread, sources).catch((error: unknown): Offer => {
    if (!own) throw error
    asObstacle(error)
    return async () => undefined
  })
  const local = own ?? (mayStay ? await offer('SAME_CHAIN', [home]) : undefined)
  const drafts = [...(local ? [local] : []), ...(mayCross ? await crossChainOffers(context, offer, home) : [])]
  if (drafts.length === 0 && (mayCross || context.origins.length === 1)) throw cannotPay(context)
  return drafts
}

function spendAlike(some: Draft, other: Draft): boolean {
  const spent = ({ layer, origins }: Draft): string =>
    [
      layer,
      ...origins.flatMap(({ origin, inputs }) =>
        inputs.map(({ source, amount }) => `${origin.market.chain.id} ${source.token.address} ${amount}`),
      ),
    ].join()
  return spent(some) === spent(other)
}

/** If the cheapest inputs need a transaction that the payer has no gas for, it also offers the best that need none. */
async function planWithinGas(context: QuoteContext, spread: SpreadRule): Promise<Draft[]> {
  const drafts = await plan(context, spread)
  if (context.request.exactInput || !drafts.some((draft) => lacksGas(context, draft))) return drafts
  const narrowed = withinPayersGas(context)
  if (narrowed.origins.every(({ sources }) => sources.length === 0)) return drafts
  const others = await plan(narrowed, spread).catch((error: unknown) => void asObstacle(error))
  return [...drafts, ...(others ?? []).filter((other) => !drafts.some((draft) => spendAlike(draft, other)))]
}

const mostHalvings = 24

/** For a token that is bought: the stock's worth of it, halved until the pools can give that much near the feed price. */
async function capacity({ db, config }: Deps, { destination: chain, token }: Lane): Promise<bigint> {
  const inventory = await readHoldingsOf(db, chain, chain.contracts.treasury, chain.config.tokens)
  if (!isBought(token)) return max(0n, inventory.free(token.address))
  const market = await readMarket(chain, config.pricing)
  const { maxPoolDeviationBps, swapSlippageBps } = config.pricing
  const from = stockedErc20s(market)
  const richest = from.map((held) => valueDown(inventory.free(held), market.price(held))).reduce(max, 0n)
  let amount = amountDown(
    bpsDown(richest, Math.max(0, 10_000 - maxPoolDeviationBps - swapSlippageBps)),
    market.price(token.address),
  )
  for (let halvings = 0; halvings < mostHalvings && amount > 0n; halvings++, amount /= 2n) {
    try {
      const swaps = await priceSwaps(market, {
        exact: 'output',
        amount,
        from,
        to: [token.address],
        maxDeviationBps: maxPoolDeviationBps,
      })
      if (swaps.some((swap) => swap.amountIn <= bpsDown(inventory.free(swap.tokenIn), 10_000 - swapSlippageBps)))
        return amount
    } catch (error) {
      if (!hasCode(error, 'no-price', 'no-route')) throw error
    }
  }
  return 0n
}

/** Serves intents from the treasury's own stock, across chains and within one. */
export function inventoryPlanner(deps: Deps): Planner {
  const spread = deps.spread ?? ((): number => deps.config.pricing.spreadBps)
  return {
    layers: ['INVENTORY', 'SAME_CHAIN'],
    remote: false,
    plan: (context) => planWithinGas(context, spread),
    capacity: (lane) => capacity(deps, lane),
  }
}
