import type { Address } from 'viem'
import { type Chain, requireChain, requireToken } from '../chain/evm/chain.ts'
import { assetOf } from '../config/assets.ts'
import type { TokenConfig } from '../config/chain.ts'
import { nativeToken } from '../domain/address.ts'
import { deliveredBy, deliveryFeeCallsIn } from '../domain/delivery-fee.ts'
import type { DepositAccount, DepositPolicy, Problem } from '../domain/deposit.ts'
import { BelayError, hasCode, isTransient } from '../domain/errors.ts'
import { addCaps, gasOn } from '../domain/gas-schedule.ts'
import { amountUp, bpsDown, min, oneUsd, type Usd, valueDown } from '../domain/money.ts'
import type { SettlementLayer, TokenAmount } from '../domain/order.ts'
import type { IntentRequest, LayerFilter } from '../domain/request.ts'
import type { Route } from '../domain/route.ts'
import { allBridges, bridgeNamed } from '../layers/all.ts'
import type { FeeTiming } from '../protocol/deposit-contracts.ts'
import { type Market, readMarket } from '../routing/market.ts'
import { priceSwaps, type Swap } from '../routing/swaps.ts'
import { readDepositPolicy } from '../store/deposits/policies.ts'
import { contractsOfAccount } from './account.ts'
import type { DepositDeps } from './deps.ts'
import { judgePrices, judgeToken, judgeValue, pricingFor, type Rejection } from './policy.ts'
import { swapCalls } from './post-bridge-swap.ts'

export type Funds = TokenAmount & { account: DepositAccount; chain: Chain }
export type PlanOptions = {
  /** What there is to spend, where that is less than was deposited. */
  spendable?: bigint
  layer?: SettlementLayer
  /** The funds come by a permit, whose gas the deposit pays for too. */
  gasless?: boolean
  /** The funds are not in the account yet. */
  assumed?: boolean
}

/** `output` is what the recipient should get, after any swap. */
export type Offer = { route: Route; output: TokenAmount }

type Admitted = { funds: Funds; policy: DepositPolicy; market: Market; value: Usd; outputToken: Address }
export type Admission = { rejection: Rejection; value?: Usd } | (Admitted & { rejection?: undefined })

/** Applies the project's policy and the account's routing rules. */
export async function admit({ db, config }: DepositDeps, funds: Funds): Promise<Admission> {
  const { account, chain, token, amount } = funds
  const deposited = { chainId: chain.id, token, amount, symbol: requireToken(chain, token).symbol }
  const policy = await readDepositPolicy(db, account.projectId)
  const judged = judgeToken(policy, account.target, deposited)
  if (judged.rejection) return judged
  const market = await readMarket(chain, config.pricing)
  const value = valueDown(amount, market.price(token))
  const rejection = judgeValue(policy, value, config.deposits.dustUsd)
  return rejection ? { rejection, value } : { funds, policy, market, value, outputToken: judged.outputToken }
}

function asErc20(chain: Chain, token: Address): TokenConfig {
  return requireToken(chain, token === nativeToken ? chain.config.wrappedNative : token)
}

function layersFor(only: SettlementLayer | undefined, refused: SettlementLayer[]): LayerFilter | undefined {
  if (only) return { include: refused.includes(only) ? [] : [only] }
  return refused.length > 0 ? { exclude: refused } : undefined
}

async function requestFor(
  { config }: DepositDeps,
  { funds, policy, outputToken }: Admitted,
  options: PlanOptions,
): Promise<IntentRequest> {
  const { account, chain, token, amount } = funds
  const { address, target } = account
  const spendable = options.spendable ?? amount
  const contracts = contractsOfAccount(chain, account)
  const { gas, escrowLayerData } = contracts
  const input = asErc20(chain, token).address
  const [code, ...timings] = await Promise.all([
    chain.rpc.request('eth_getCode', [address, 'latest']),
    ...allBridges.map(({ depositFee }) => depositFee?.(config, contracts, input, target.chainId)),
  ])
  const bridgesWith = (timing: FeeTiming): SettlementLayer[] =>
    allBridges.filter((_, index) => timings[index] === timing).map(({ name }) => name)
  const isDeployed = code !== '0x'
  const prepare = contracts.prepare(account, input)
  // A gasless deposit's account was deployed by its own pull.
  const setup = options.gasless ? addCaps(gas.deploy, gas.pull) : isDeployed ? undefined : gas.deploy
  return {
    ...pricingFor(policy, { chainId: chain.id, token, amount, symbol: '' }, isDeployed),
    projectId: account.projectId,
    account: { address, type: 'contract', setupOps: [prepare], delegations: [] },
    recipient: { address: target.recipient, type: 'eoa', setupOps: [], delegations: [] },
    destinationChainId: target.chainId,
    outputs: [{ token: outputToken }],
    calls: [],
    sweepTokens: [],
    preClaimCalls: [],
    sources: { allow: [{ chainId: chain.id, token, cap: spendable }], deny: [] },
    auxiliaryFunds: options.assumed ? [{ chainId: chain.id, token, amount: spendable }] : [],
    layers: layersFor(options.layer, bridgesWith('refused')),
    selfPreparing: {
      ...addCaps(gas.prepare, setup),
      contractVersion: account.contractVersion,
      escrowLayerData,
      feeOnDelivery: bridgesWith('on-delivery'),
    },
  }
}

/** Nobody signs a deposit's price, and a bridge's may come from an API that also names the relayer who gets it. */
async function routesFor({ router, config }: DepositDeps, request: IntentRequest, value: Usd): Promise<Route[]> {
  const most = min(value / 2n, 100n * oneUsd + bpsDown(value, 200)) + bpsDown(value, config.bridges.feeBps)
  const planned = await router.plan(request)
  const pricedBy = ({ layer }: Route): string | undefined => bridgeNamed(layer)?.pricedBy
  const routes = planned.filter((route) => !pricedBy(route) || route.cost.fees.bridge.usd <= most)
  if (routes.length === 0)
    throw new BelayError('no-route', `${planned.map(pricedBy)[0]}'s fee would take too much of the deposit.`)
  return routes
}

/** Bridges `via` and swaps it on arrival. The calls name the amount, so stand-ins are priced and then replaced. */
async function swapOffers(
  deps: DepositDeps,
  admitted: Admitted,
  request: IntentRequest,
  via: Address,
): Promise<Offer[]> {
  const { pricing } = deps.config
  const { outputToken, value, funds } = admitted
  const market = await readMarket(requireChain(deps.chains, request.destinationChainId), pricing)
  const lane = { from: [via], to: [asErc20(market.chain, outputToken).address] }
  const price = async (amount: bigint): Promise<Swap> =>
    (await priceSwaps(market, { ...lane, exact: 'input', amount, maxDeviationBps: pricing.maxPoolDeviationBps }))[0]

  const rough = await price(amountUp(value, market.price(via)))
  const contracts = contractsOfAccount(market.chain, funds.account)
  const gasBesideSwap = gasOn(market.schedule, contracts.gas.besideSwap)
  const gasLimit = rough.gas * 2n + gasBesideSwap
  const terms = { recipient: funds.account.target.recipient, unwrap: outputToken === nativeToken, gasLimit }
  const routes = await routesFor(
    deps,
    {
      ...request,
      outputs: [{ token: via }],
      calls: swapCalls(contracts, { ...rough, amountIn: rough.amountIn / 10n + 1n }, { ...terms, minAmountOut: 0n }),
      callGasLimit: gasLimit + gasBesideSwap,
    },
    value,
  )
  const offers = routes.map(async (route): Promise<Offer> => {
    const swap = await price(deliveredBy(route).amount)
    const ops = swapCalls(contracts, swap, {
      ...terms,
      minAmountOut: bpsDown(swap.amountOut, 10_000 - pricing.swapSlippageBps),
    })
    return {
      route: { ...route, destOps: { ...route.destOps, ops: [...deliveryFeeCallsIn(route.destOps.ops), ...ops] } },
      output: { token: outputToken, amount: swap.amountOut },
    }
  })
  return Promise.all(offers)
}

/** The token to bridge ahead of a swap: the deposited asset where the target chain has it, or else a stablecoin. */
function bridgedToken({ funds, outputToken }: Admitted, target: Chain): Address | undefined {
  const asset = assetOf(funds.chain.config, asErc20(funds.chain, funds.token))
  const erc20s = target.config.tokens.filter((token) => token.address !== nativeToken)
  const via =
    erc20s.find((token) => assetOf(target.config, token) === asset) ??
    erc20s.find((token) => token.stocked && token.stable)
  const isNeeded = funds.chain !== target && via !== asErc20(target, outputToken)
  return isNeeded && target.config.uniswap ? via?.address : undefined
}

/** Best first. A token that the treasury does not stock is swapped for after bridging, and others only as a last resort. */
export async function planOffers(deps: DepositDeps, admitted: Admitted, options: PlanOptions = {}): Promise<Offer[]> {
  const target = requireChain(deps.chains, admitted.funds.account.target.chainId)
  const request = await requestFor(deps, admitted, options)
  const direct = async (): Promise<Offer[]> =>
    (await routesFor(deps, request, admitted.value)).map((route) => ({ route, output: deliveredBy(route) }))
  const via = bridgedToken(admitted, target)
  if (!via) return direct()
  const swapped = (): Promise<Offer[]> => swapOffers(deps, admitted, request, via)
  const [first, second] = requireToken(target, admitted.outputToken).stocked ? [direct, swapped] : [swapped, direct]
  return first().catch((error: unknown) => {
    if (!hasCode(error, 'no-route', 'insufficient-liquidity')) throw error
    return second().catch((other: unknown) => Promise.reject(isTransient(other) ? other : error))
  })
}

/** The guard between two stablecoins. */
export async function priceProblem(deps: DepositDeps, admitted: Admitted): Promise<Problem | undefined> {
  const { funds, market, policy, outputToken } = admitted
  const target = requireChain(deps.chains, funds.account.target.chainId)
  if (!requireToken(funds.chain, funds.token).stable || !requireToken(target, outputToken).stable) return undefined
  const there = await readMarket(target, deps.config.pricing)
  return judgePrices(policy, market.price(funds.token).usd, there.price(outputToken).usd)
}

/** What a deposit would deliver now. It throws if the deposit would not go through. */
export async function preview(deps: DepositDeps, funds: Funds, options: PlanOptions = {}): Promise<Offer> {
  const refusal = ({ code, message }: Problem): BelayError =>
    new BelayError('no-route', message, { context: { serviceCode: code } })
  const admission = await admit(deps, funds)
  if (admission.rejection) throw refusal(admission.rejection)
  const problem = await priceProblem(deps, admission)
  if (problem) throw refusal(problem)
  return (await planOffers(deps, admission, { ...options, assumed: true }))[0] as Offer
}
