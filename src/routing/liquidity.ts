import type { Address } from 'viem'
import { type Chain, type Chains, requireToken } from '../chain/evm/chain.ts'
import { chainUnavailable } from '../chain/evm/rpc/errors.ts'
import type { TokenConfig } from '../config/chain.ts'
import type { Config } from '../config/schema.ts'
import { nativeToken } from '../domain/address.ts'
import { type Closure, closureOf, isFromTreasury } from '../domain/lane.ts'
import { isSameChain } from '../domain/layer.ts'
import { amountDown, bpsDown, max, min, type Price, type Usd, valueUp } from '../domain/money.ts'
import type { SettlementLayer } from '../domain/order.ts'
import { withDeadline } from '../runtime/deadline.ts'
import { askPlanners, type PlannerDeps } from './ask-planners.ts'
import type { Lanes } from './lanes.ts'
import type { ChainToken, Planner } from './layer.ts'
import { type Market, readMarket } from './market.ts'
import { assetAt, ratesOf } from './rates.ts'
import { asObstacle } from './read-context.ts'

type Deps = { config: Config; lanes: Pick<Lanes, 'closuresOn'> }
type View = { market: Market; closures: Closure[] }
type Payment = ChainToken & { view: View }

/** What one layer can deliver. `tradePrice` is what a token counts toward the trade caps, if it cannot be had otherwise. */
export type Capacity = { amount: bigint; tradePrice?: Price }

/** Whatever could pay for a delivery from another chain. A server with one chain has only that. */
export function possiblePayments(chains: Chains, destination: Chain): ChainToken[] {
  const origins = [...chains.values()].filter((chain) => chain !== destination || chains.size === 1)
  return origins.flatMap((chain) =>
    chain.config.tokens.filter(({ address }) => address !== nativeToken).map((token) => ({ chain, token })),
  )
}

async function readView({ config, lanes }: Deps, chain: Chain): Promise<View> {
  const [market, closures] = await Promise.all([readMarket(chain, config.pricing), lanes.closuresOn(chain)])
  return { market, closures }
}

/** As in a quote, a chain that does not answer is left out if there are others. */
async function readPayments(deps: Deps, origins: readonly ChainToken[]): Promise<Payment[]> {
  const chains = [...new Set(origins.map(({ chain }) => chain))]
  const read = async (chain: Chain): Promise<Payment[]> => {
    const view = await readView(deps, chain)
    // The native coin is wrapped before it pays.
    const paid = (token: TokenConfig): TokenConfig =>
      token.address === nativeToken ? requireToken(chain, chain.config.wrappedNative) : token
    return origins.flatMap((origin) => (origin.chain === chain ? [{ chain, token: paid(origin.token), view }] : []))
  }
  const readOrSkip = (chain: Chain): Promise<Payment[]> =>
    withDeadline(
      deps.config.pricing.layerTimeoutMs,
      () => read(chain),
      () => chainUnavailable(chain.id),
    ).catch((error: unknown) => {
      asObstacle(error)
      return []
    })
  return (await Promise.all(chains.map(chains.length > 1 ? readOrSkip : read))).flat()
}

function isOpen(layer: SettlementLayer, { chain, token: input, view }: Payment, there: View, token: Address): boolean {
  const path = {
    layer,
    contractVersion: chain.contracts.defaultVersion,
    origins: [{ chainId: chain.id, inputs: [{ token: input.address }] }],
    destination: { chainId: there.market.chain.id },
    target: { tokenOut: [{ token }] },
    inventory: [],
  }
  return (
    [nativeToken, input.address].every(view.market.hasPrice) &&
    (isFromTreasury(layer) ? [nativeToken, token] : [token]).every(there.market.hasPrice) &&
    !closureOf(path, [...view.closures, ...there.closures])
  )
}

/** Undefined if some payment is of the same asset, and the treasury need neither sell it nor buy the delivery. */
function tradePriceOf(config: Config, payments: Payment[], { market }: View, token: TokenConfig): Price | undefined {
  const isHeld = token.stocked || token.address === nativeToken
  const kept = isHeld ? payments.filter((payment) => payment.token.stocked) : []
  const asset = assetAt(market, token.address)
  if (kept.some((payment) => assetAt(payment.view.market, payment.token.address) === asset)) return undefined
  const markets = [market, ...new Set(payments.map(({ view }) => view.market))]
  const price = ratesOf(config, markets, { offers: [], lifetimeSeconds: 0 }).reprice(market).price(token.address)
  if (kept.length > 0) return price
  // What counts is what goes into the pool, which is more than comes out.
  const { maxPoolDeviationBps, swapSlippageBps } = config.pricing
  return { ...price, usd: price.usd + bpsDown(price.usd, 2 * (maxPoolDeviationBps + swapSlippageBps)) }
}

/** What each layer can deliver now, paid for by those of the origins whose lanes are open. */
export async function readCapacities(
  deps: Deps,
  asked: PlannerDeps,
  origins: readonly ChainToken[],
  { chain: destination, token }: ChainToken,
): Promise<Capacity[]> {
  const [there, payments] = await Promise.all([readView(deps, destination), readPayments(deps, origins)])
  const layerFor = ({ layers }: Planner, { chain }: Payment): SettlementLayer | undefined =>
    layers.find((layer) => isSameChain(layer) === (chain === destination))
  const { answers, refusals } = await askPlanners(asked, async (planner, signal): Promise<Capacity> => {
    const open = payments.filter((payment) => {
      const layer = layerFor(planner, payment)
      return layer && isOpen(layer, payment, there, token.address)
    })
    if (open.length === 0) return { amount: 0n }
    const amount = await planner.capacity({ destination, token, origins: open }, signal)
    if (!planner.layers.some(isFromTreasury)) return { amount }
    return { amount, tradePrice: tradePriceOf(deps.config, open, there, token) }
  })
  if (refusals[0] && answers.every(({ amount }) => amount === 0n)) throw refusals[0]
  return answers
}

/** The room under the trade caps, which the parts of one answer share. Undefined where there is no cap. */
export class TradeRoom {
  private left: Usd | undefined

  constructor(left: Usd | undefined) {
    this.left = left
  }

  most({ amount, tradePrice }: Capacity): bigint {
    return tradePrice && this.left !== undefined ? min(amount, amountDown(this.left, tradePrice)) : amount
  }

  /** Gives as much of `wanted` as fits. */
  take(capacity: Capacity, wanted: bigint): bigint {
    const amount = min(wanted, this.most(capacity))
    if (capacity.tradePrice && this.left !== undefined)
      this.left = max(0n, this.left - valueUp(amount, capacity.tradePrice))
    return amount
  }
}
