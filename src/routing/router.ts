import type { Address } from 'viem'
import { type Chains, requireChain, requireToken } from '../chain/evm/chain.ts'
import type { Config } from '../config/schema.ts'
import { BelayError, sponsorshipExhausted } from '../domain/errors.ts'
import type { NewState } from '../domain/gas-schedule.ts'
import { type Gate, refusalAt } from '../domain/gate.ts'
import { isSameChain } from '../domain/layer.ts'
import { max } from '../domain/money.ts'
import type { TokenAmount } from '../domain/order.ts'
import { type IntentRequest, type LayerFilter, limits, type PricingOptions, type TokenRef } from '../domain/request.ts'
import { type Route, sponsoredFees } from '../domain/route.ts'
import type { Logger } from '../runtime/log.ts'
import type { Database } from '../store/database.ts'
import { refuseIfPaused } from '../store/pause.ts'
import { findProject } from '../store/projects.ts'
import { saveQuotes } from '../store/quotes.ts'
import { roomToTrade } from '../store/trade-caps.ts'
import { spendableTokens } from './access-list.ts'
import { askPlanners, type PlannerDeps } from './ask-planners.ts'
import { buildRoute } from './build-route.ts'
import { checkRequest } from './check-request.ts'
import type { QuoteContext } from './context.ts'
import { versionToRetry } from './contract-version.ts'
import { requireWholeInput } from './exact-input.ts'
import type { Lanes } from './lanes.ts'
import { allowsLayer, type ChainToken, type Draft, type Planner } from './layer.ts'
import { type Capacity, possiblePayments, readCapacities, TradeRoom } from './liquidity.ts'
import { openOffers } from './open-routes.ts'
import { quotePayment } from './pay-by-transaction.ts'
import { rankRoutes } from './rank.ts'
import { readContext } from './read-context.ts'

type Deps = {
  db: Database
  chains: Chains
  config: Config
  planners: readonly Planner[]
  gates: readonly Gate[]
  lanes: Pick<Lanes, 'closuresOn'>
  log: Logger
}

export type TokenOnChain = { chainId: number; token: TokenRef }

export type EstimateRequest = PricingOptions & {
  projectId: string
  from: TokenOnChain
  to: TokenOnChain
  exact: 'input' | 'output'
  amount: bigint
  /** Extra gas for the payer's account, such as its deployment. */
  accountGas?: bigint
  accountState?: NewState
}

/** The route is only for its figures: it is not stored, and its account is a stand-in. */
export type Estimate = { route: Route; overCapacity: boolean }

/** Each part fits in one intent. `unfillable` is what no layer could take. */
export type Split = { parts: TokenAmount[][]; unfillable: TokenAmount[] }

const standInAccount: Address = '0x000000000000000000000000000000000000e571'

/** While quotes overlap, they share a look at the lanes for this long. A submit always looks afresh. */
const busyLookMs = 200

/** From a request to ranked routes, over every settlement layer. */
export class Router {
  private readonly deps: Deps
  private underWay = 0

  constructor(deps: Deps) {
    this.deps = deps
  }

  /** At least one route, best first, each stored so that it can be submitted. `most` keeps only the best few. */
  async quote(request: IntentRequest, most?: number): Promise<Route[]> {
    if (request.paysByTransaction) return [await quotePayment(this.deps, request, (asked) => this.plan(asked))]
    const routes = (await this.plan(request)).slice(0, most)
    await saveQuotes(this.deps.db, routes)
    return routes
  }

  /** As `quote`, for a caller that hands a route straight to `Intake.accept` or keeps it itself. */
  async plan(request: IntentRequest): Promise<Route[]> {
    await refuseIfPaused(this.deps.db)
    this.underWay++
    const offers = await this.offers(request, false).finally(() => this.underWay--)
    const routes = await this.throughGates(offers.map(({ route }) => route))
    return rankRoutes(await this.withinBudget(request.projectId, routes), request.strategy)
  }

  /** Prices a transfer for nobody in particular. */
  async estimate({
    from,
    to,
    exact,
    amount,
    accountGas = 0n,
    accountState,
    ...options
  }: EstimateRequest): Promise<Estimate[]> {
    const funds = exact === 'input' ? amount : limits.amount
    const request: IntentRequest = {
      ...options,
      account: { address: standInAccount, type: 'eoa', setupOps: [], delegations: [] },
      destinationChainId: to.chainId,
      outputs: [{ token: to.token, amount: exact === 'output' ? amount : undefined }],
      calls: [],
      sweepTokens: [],
      preClaimCalls: [],
      sources: { allow: [from], deny: [] },
      auxiliaryFunds: [{ ...from, amount: funds }],
      selfPreparing: { gas: accountGas, newState: accountState },
    }
    const overCapacity = new Map((await this.offers(request, true)).map((offer) => [offer.route, offer.overCapacity]))
    return rankRoutes([...overCapacity.keys()], options.strategy).map((route) => ({
      route,
      overCapacity: overCapacity.get(route) === true,
    }))
  }

  /** The most that one intent can deliver on a lane now. `maxUint256` means that some layer has no limit. */
  async liquidity(from: TokenOnChain, to: TokenOnChain): Promise<bigint> {
    const { chains } = this.deps
    const [chain, destination] = [
      requireChain(chains, from.chainId, 'sourceChainId'),
      requireChain(chains, to.chainId, 'destinationChainId'),
    ]
    const origin = { chain, token: requireToken(chain, from.token, 'sourceToken') }
    const token = requireToken(destination, to.token, 'destinationToken')
    const [capacities, room] = await Promise.all([
      this.capacities([origin], { chain: destination, token }, undefined),
      this.tradeRoom(),
    ])
    return capacities.map((capacity) => room.most(capacity)).reduce(max, 0n)
  }

  /** Divides amounts into one intent for each layer that is needed, the roomiest first. */
  async split(chainId: number, wanted: { token: TokenRef; amount: bigint }[], layers?: LayerFilter): Promise<Split> {
    const chain = requireChain(this.deps.chains, chainId, 'chainId')
    const tokens = wanted.map(({ token }) => requireToken(chain, token, 'tokens'))
    const origins = possiblePayments(this.deps.chains, chain)
    const [capacities, room] = await Promise.all([
      Promise.all(tokens.map((token) => this.capacities(origins, { chain, token }, layers))),
      this.tradeRoom(),
    ])
    const split: Split = { parts: [], unfillable: [] }
    tokens.forEach(({ address: token }, index) => {
      let left = wanted[index]?.amount ?? 0n
      capacities[index]
        ?.toSorted((a, b) => Number(room.most(b) - room.most(a)))
        .forEach((capacity, part) => {
          const amount = room.take(capacity, left)
          if (amount > 0n) split.parts[part] = [...(split.parts[part] ?? []), { token, amount }]
          left -= amount
        })
      if (left > 0n) split.unfillable.push({ token, amount: left })
    })
    return split
  }

  private plannersFor(allows: (planner: Planner) => boolean): PlannerDeps {
    const { planners, config, log } = this.deps
    return { planners: planners.filter(allows), timeoutMs: config.pricing.layerTimeoutMs, log }
  }

  private capacities(origins: ChainToken[], to: ChainToken, filter: LayerFilter | undefined): Promise<Capacity[]> {
    const crosses = (planner: Planner): boolean =>
      planner.layers.some((layer) => !isSameChain(layer) && allowsLayer(filter, layer))
    return readCapacities(this.deps, this.plannersFor(crosses), origins, to)
  }

  private async tradeRoom(): Promise<TradeRoom> {
    return new TradeRoom(await roomToTrade(this.deps.db, this.deps.config.pricing.tradeCaps, Date.now()))
  }

  private async offers(request: IntentRequest, isEstimate: boolean): Promise<Estimate[]> {
    const { chains, lanes } = this.deps
    const nowMs = Date.now()
    const { destination, wanted } = checkRequest(chains, request, nowMs)
    const spendable = spendableTokens(chains, request)
    const involved = new Set([destination, ...spendable.map(({ chain }) => chain)])
    // Begun with the context's reads, to share their calls. Only the chains that answered those are waited for.
    const maxAgeMs = this.underWay > 1 ? busyLookMs : 0
    const looks = new Map([...involved].map((chain) => [chain, lanes.closuresOn(chain, maxAgeMs)]))
    for (const look of looks.values()) look.catch(() => undefined)
    const context = await readContext(this.deps, { request, nowMs, destination, wanted, spendable }, isEstimate)
    requireWholeInput(context)
    const closures = await Promise.all(
      [context.destination, ...context.origins].map(({ market }) => looks.get(market.chain) ?? []),
    )
    return openOffers(context, closures.flat(), async (open) =>
      (await this.draft(open)).map((draft) => ({
        route: buildRoute(open, draft),
        overCapacity: draft.overCapacity === true,
      })),
    ).catch((error: unknown) => {
      // Only what would be refused moves to another version, so a client that knows just the first loses nothing.
      const contractVersion = versionToRetry(destination, request, error)
      if (!contractVersion) throw error
      return this.offers({ ...request, contractVersion }, isEstimate)
    })
  }

  private async draft(context: QuoteContext): Promise<Draft[]> {
    const { layers } = context.request
    const asked = this.plannersFor((planner) => planner.layers.some((layer) => allowsLayer(layers, layer)))
    const { answers, refusals } = await askPlanners(asked, (planner, signal) => planner.plan(context, signal))
    const drafts = answers.flat()
    if (drafts.length > 0) return drafts
    const offered = this.deps.planners.flatMap((planner) => planner.layers).filter((layer) => !isSameChain(layer))
    const message = `No allowed settlement layer serves this request. This server has ${offered.join(', ')}.`
    throw refusals[0] ?? new BelayError('no-route', message, { field: layers && 'options.settlementLayers' })
  }

  private async throughGates(routes: Route[]): Promise<Route[]> {
    const refusals = await Promise.all(routes.map((route) => refusalAt(this.deps.gates, route)))
    if (!refusals.includes(undefined)) throw refusals[0]
    return routes.filter((_, index) => !refusals[index])
  }

  /** Only to refuse early. The budget is taken when an intent is accepted. */
  private async withinBudget(projectId: string, routes: Route[]): Promise<Route[]> {
    if (routes.every((route) => sponsoredFees(route.cost.fees) === 0n)) return routes
    const budget = (await findProject(this.deps.db, projectId))?.sponsorBudget ?? 0n
    const affordable = routes.filter((route) => sponsoredFees(route.cost.fees) <= budget)
    if (affordable.length === 0) throw sponsorshipExhausted()
    return affordable
  }
}
