import type { Config } from '../../config/schema.ts'
import { hasCode } from '../../domain/errors.ts'
import { amountDown, bpsDown, max, valueDown } from '../../domain/money.ts'
import type { Reader } from '../../store/database.ts'
import type { Job, Origin } from '../job.ts'
import { allowsLayer, type Draft, type Lane, type Planner } from '../layer.ts'
import { readHoldingsOf, readMarket } from '../market.ts'
import { cannotPay } from '../shortfalls.ts'
import { priceSwaps, stockedErc20s } from '../swaps.ts'
import { callGasFor } from './call-gas.ts'
import { escrowSeconds, type InventoryLayer } from './funding.ts'
import { maxOutOffer } from './max-out.ts'
import { emptyOffer, exactOffer, needFor, type Terms } from './offer.ts'
import { paymentsOf } from './payment.ts'
import { isBought, type Supply, supplyOf } from './supply.ts'

/** The solver's margin in basis points for a job that is paid for on these origins. */
export type SpreadRule = (job: Job, layer: InventoryLayer, origins: readonly Origin[]) => number

type Deps = { db: Reader; config: Config; spread?: SpreadRule }
type Offer = (layer: InventoryLayer, origins: readonly Origin[]) => Promise<Draft | undefined>

/** Prices the destination once, and gives the function that funds it from any set of origins. */
async function prepareOffers(job: Job, spread: SpreadRule): Promise<Offer> {
  const supplies: Supply[] = []
  for (const { token, amount } of job.outputs)
    if (amount !== undefined) supplies.push(await supplyOf(job, token, amount, supplies))
  const open = job.outputs.find(({ amount }) => amount === undefined)
  const delivery = { supplies, callGas: open ? 0n : await callGasFor(job, supplies) }
  const roughTerms: Terms = { layer: 'INVENTORY', origins: [], payments: [], spreadBps: job.config.pricing.spreadBps }
  const payments = await paymentsOf(job, open ? undefined : needFor(job, delivery, roughTerms))
  return async (layer, origins) => {
    const terms = { layer, origins, payments, spreadBps: spread(job, layer, origins) }
    return open ? maxOutOffer(job, supplies, open.token, terms) : exactOffer(job, delivery, terms)
  }
}

/** The cheapest route across chains, and the cheapest of those that avoid its slowest origin, if that is faster. */
async function crossChainOffers(job: Job, offer: Offer, home: Origin | undefined): Promise<Draft[]> {
  const isAcross = (draft: Draft | undefined): draft is Draft =>
    draft?.origins.some(({ origin }) => origin !== home) === true
  const without = (unwanted: (origin: Origin) => boolean): Origin[] =>
    job.origins.filter((origin) => origin.preClaimCalls.length > 0 || !unwanted(origin))
  if (job.origins.every((origin) => origin === home)) return []
  let cheapest = await offer('INVENTORY', job.origins)
  if (cheapest && !isAcross(cheapest))
    cheapest = await offer(
      'INVENTORY',
      without((origin) => origin === home),
    )
  if (!isAcross(cheapest)) return []

  const wait = (origin: Origin): number => escrowSeconds(origin, job.requestedUsd)
  const longest = Math.max(...cheapest.origins.map(({ origin }) => wait(origin)))
  const quicker = without((origin) => origin === home || wait(origin) >= longest)
  const faster = quicker.length > 0 ? await offer('INVENTORY', quicker) : undefined
  return isAcross(faster) && faster.fillSeconds < cheapest.fillSeconds ? [cheapest, faster] : [cheapest]
}

async function plan(job: Job, spread: SpreadRule): Promise<Draft[]> {
  const { request } = job
  const home = job.origins.find((origin) => origin.market.chain === job.destination.market.chain)
  const calling = job.origins.filter((origin) => origin.preClaimCalls.length > 0)
  if (home && job.outputs.length + request.calls.length + calling.length === 0) return [emptyOffer(home)]
  const mayCross = allowsLayer(request.layers, 'INVENTORY')
  const mayStay = home !== undefined && calling.every((origin) => origin === home)
  if (!mayCross && !mayStay) return []

  const offer = await prepareOffers(job, spread)
  const local = mayStay ? await offer('SAME_CHAIN', [home]) : undefined
  const drafts = [...(local ? [local] : []), ...(mayCross ? await crossChainOffers(job, offer, home) : [])]
  if (drafts.length === 0 && (mayCross || job.origins.length === 1)) throw cannotPay(job)
  return drafts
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
    plan: (job) => plan(job, spread),
    capacity: (lane) => capacity(deps, lane),
  }
}
