import type { Address } from 'viem'
import { type Chain, type Chains, findToken, requireToken } from '../chain/evm/chain.ts'
import { chainUnavailable } from '../chain/evm/rpc/errors.ts'
import type { TokenConfig } from '../config/chain.ts'
import type { Config } from '../config/schema.ts'
import { evmAddress, nativeToken } from '../domain/address.ts'
import { asBelayError, type BelayError, noFactoryError } from '../domain/errors.ts'
import { max, min, sum, valueUp } from '../domain/money.ts'
import { type IntentRequest, onlyDeploys } from '../domain/request.ts'
import { deploymentOn } from '../protocol/deployments.ts'
import { withDeadline } from '../runtime/deadline.ts'
import type { Reader } from '../store/database.ts'
import { noPools, type Pools, readPools } from '../venues/uniswap-v3/pool-prices.ts'
import { isDenied, type Spendable } from './access-list.ts'
import { type AccountState, needsSetup, plainAccount, readAccountState } from './account-state.ts'
import type { Wanted } from './check-request.ts'
import type { Origin, PermitState, QuoteContext, Source } from './context.ts'
import { priceAlike, spansAssets } from './context-prices.ts'
import { chooseVersion } from './contract-version.ts'
import { installCallFor } from './executor-installs.ts'
import { type Holdings, type Market, readHoldingsOf, readMarket } from './market.ts'
import { needsExecutor, readDestination, toDestination } from './read-destination.ts'
import { readSignerCosts, signerWork } from './signer.ts'
import { mayUsePermits, readPermits } from './token-permits.ts'
import { calldataOf, times, total, work } from './work.ts'

export type ContextDeps = { db: Reader; chains: Chains; config: Config }

/** A request that was valid at `nowMs`, with the chains and tokens that it names. */
export type CheckedRequest = {
  request: IntentRequest
  nowMs: number
  destination: Chain
  wanted: Wanted[]
  spendable: Spendable[]
}

type ChainView = Spendable & {
  market: Market
  pools: Pools
  holdings: Holdings
  account: AccountState
  permits?: Map<Address, PermitState>
}

const noHoldings: Holdings = { balance: () => 0n, free: () => 0n, permit2Allowance: () => 0n }

async function readPayerAccount(chain: Chain, { account, selfPreparing }: IntentRequest): Promise<AccountState> {
  if (!selfPreparing) return readAccountState(chain, account)
  const setupWork = total({ ...selfPreparing, bytes: 0 }, calldataOf(account.setupOps))
  return { ...plainAccount, setupOps: account.setupOps, setupWork }
}

async function readChainView(
  deps: ContextDeps,
  request: IntentRequest,
  { chain, caps }: Spendable,
  { isEstimate, mayTrade }: { isEstimate: boolean; mayTrade: boolean },
): Promise<ChainView> {
  const tokens = [
    ...caps.keys(),
    ...(caps.has(requireToken(chain, nativeToken)) ? [requireToken(chain, chain.config.wrappedNative)] : []),
    ...(request.account.type === 'eoa' ? [requireToken(chain, nativeToken)] : []),
  ]
  const [market, pools, holdings, account] = await Promise.all([
    readMarket(chain, deps.config.pricing),
    mayTrade ? readPools(chain) : noPools,
    isEstimate ? noHoldings : readHoldingsOf(deps.db, chain, evmAddress(request.account.address), tokens, true),
    readPayerAccount(chain, request),
  ])
  const view = { chain, caps, market, pools, holdings, account }
  if (!mayUsePermits(request)) return view
  return { ...view, permits: await readPermits(request, view, sourcesIn(view, request, [])) }
}

/** `kept` are tokens whose balance counts toward an output, and so cannot pay for it too. */
function sourcesIn(view: ChainView, request: IntentRequest, kept: readonly TokenConfig[]): Omit<Source, 'origin'>[] {
  const { chain, caps, holdings } = view
  const [native, wrapped] = [requireToken(chain, nativeToken), requireToken(chain, chain.config.wrappedNative)]
  const assumed = (token: TokenConfig): bigint =>
    sum(
      request.auxiliaryFunds
        .filter((entry) => entry.chainId === chain.id && findToken(chain, entry.token) === token)
        .map((entry) => entry.amount),
    )
  const free = (token: TokenConfig): bigint =>
    kept.includes(token) ? 0n : max(0n, holdings.free(token.address) + assumed(token))
  const source = (token: TokenConfig, available: bigint, held = available): Omit<Source, 'origin'> => ({
    token,
    available,
    held,
    assumed: max(0n, held - max(0n, holdings.free(token.address))),
    allowance:
      holdings.permit2Allowance(token.address) - (holdings.balance(token.address) - holdings.free(token.address)),
    permit: view.permits?.get(token.address),
  })

  const [nativeCap = 0n, wrappedCap] = [caps.get(native), caps.get(wrapped)]
  // The payer sends the wrap and the approval itself, so their gas must stay behind.
  const paysOwnGas = request.account.type === 'eoa' && (!request.selfPreparing || request.paysByTransaction)
  const gasReserve = paysOwnGas && nativeCap > 0n ? 4n * view.market.weiFor(work.preparation) : 0n
  // Allowing the native coin admits what is already wrapped, or a second quote would ask for the same wrap again.
  const heldCap = wrappedCap ?? (isDenied(request.sources, chain, wrapped) ? 0n : nativeCap)
  const held = min(free(wrapped), heldCap)
  const wrappable = min(max(0n, free(native) - gasReserve), wrappedCap === undefined ? nativeCap - held : nativeCap)
  const others = [...caps].filter(([token]) => token !== native && token !== wrapped)
  return [
    ...others.map(([token, cap]) => source(token, min(free(token), cap))),
    source(wrapped, held + wrappable, held),
  ].filter(({ available }) => available > 0n)
}

/** Its own calls, or the approvals and wraps that it could do in the claim. */
function mayRunCalls(view: ChainView, request: IntentRequest): boolean {
  if (view.account.executors.length === 0) return false
  return (
    request.preClaimCalls.some(({ chainId, calls }) => chainId === view.chain.id && calls.length > 0) ||
    sourcesIn(view, request, []).some(({ available, held, allowance }) => min(held, allowance) < available)
  )
}

function toOrigin(
  view: ChainView,
  { destination, signerCosts }: Pick<QuoteContext, 'destination' | 'signerCosts'>,
  request: IntentRequest,
  kept: readonly TokenConfig[],
  obstacles: BelayError[],
): Origin[] {
  const { chain, market, account } = view
  const deployment = deploymentOn(chain, destination.deployment.version)
  const installs = installCallFor(request, account, deployment) !== undefined
  const runsCalls = installs || account.executors.includes(deployment.version)
  const preClaimCalls = request.preClaimCalls.flatMap((entry) => (entry.chainId === chain.id ? entry.calls : []))
  if (account.missingFactory) {
    const error = noFactoryError(chain.id, account.missingFactory, 'account.setupOps')
    if (preClaimCalls.length > 0 || onlyDeploys(request)) throw error
    if (sourcesIn(view, request, kept).length > 0) obstacles.push(error)
    return []
  }
  if (preClaimCalls.length > 0 && !runsCalls) throw needsExecutor(deployment, 'preClaimExecutions')
  const signer = signerWork(signerCosts, chain.id)
  const install = installs && total(work.executorInstall, signer.message)
  // A claim on the destination sets the account up for the fill's calls, even if it has none of its own.
  const alwaysInstalls = destination.runAs !== undefined && chain === destination.market.chain
  const executorWork = total(deployment.work.executor, signer.recheck, !alwaysInstalls && install)
  const accountWork = total(
    alwaysInstalls && install,
    account.setupWork,
    request.account.type !== 'eoa' && signer.message,
    preClaimCalls.length > 0 &&
      total(executorWork, times(preClaimCalls.length, work.preClaimCall), calldataOf(preClaimCalls)),
  )
  const isPriced = (token: Address): boolean => {
    try {
      return market.price(token).usd > 0n
    } catch (error) {
      obstacles.push(asObstacle(error))
      return false
    }
  }
  if (!isPriced(nativeToken)) return []
  const coin = view.holdings.balance(nativeToken)
  const origin: Origin = {
    market,
    deployment,
    account,
    runsCalls,
    preClaimCalls,
    accountWork,
    executorWork,
    coin,
    sources: [],
  }
  origin.sources = sourcesIn(view, request, kept)
    .filter(({ token }) => isPriced(token.address))
    .map((source) => ({ origin, ...source }))
  return [origin]
}

/** A fault of one chain or token, which the others may make up for. Anything else is thrown on. */
export function asObstacle(error: unknown): BelayError {
  const known = asBelayError(error)
  if (!known || known.code === 'store-unavailable') throw error
  return known
}

/** An account is set up by its claim, so a request for only that is paid for on the same chain. */
function payingChains({ request, destination, spendable }: CheckedRequest): Spendable[] {
  if (!onlyDeploys(request)) return spendable
  return [spendable.find(({ chain }) => chain === destination) ?? { chain: destination, caps: new Map() }]
}

/** Reads what a request's routes depend on, all chains side by side. */
export async function readContext(
  deps: ContextDeps,
  checked: CheckedRequest,
  isEstimate: boolean,
): Promise<QuoteContext> {
  const { config } = deps
  const { request, nowMs, destination: target, wanted } = checked
  const spendable = payingChains(checked)
  const obstacles: BelayError[] = []
  const mayTrade = spansAssets(target, wanted, spendable)
  const readOrigin = async (entry: Spendable): Promise<ChainView[]> => {
    const read = (): Promise<ChainView> => readChainView(deps, request, entry, { isEstimate, mayTrade })
    if (spendable.length === 1 || entry.chain === target) return [await read()]
    try {
      return [await withDeadline(config.pricing.layerTimeoutMs, read, () => chainUnavailable(entry.chain.id))]
    } catch (error) {
      obstacles.push(asObstacle(error))
      return []
    }
  }
  const [there, pools, ...found] = await Promise.all([
    readDestination(deps, request, target, wanted),
    mayTrade ? readPools(target) : noPools,
    ...spendable.map(readOrigin),
  ])
  const views = found.flat()
  const callers = views.filter((view) => mayRunCalls(view, request)).map(({ account }) => account)
  const version = chooseVersion(target, request, there.caller ? [there.caller, ...callers] : callers)
  const signerCosts = await readSignerCosts(deps, request, [
    ...views.filter(({ chain }) => !there.caller || chain !== target),
    ...(there.caller ? [{ chain: target, account: there.caller }] : []),
  ])
  const destination = toDestination(there, deploymentOn(target, version), request, signerCosts)

  const home = views.find((view) => view.chain === target)
  const countsBalance = destination.recipient === request.account.address && request.calls.length === 0
  const kept =
    countsBalance && !isEstimate ? wanted.map(({ token }) => token).filter((token) => home?.caps.has(token)) : []
  const credit = (token: TokenConfig): bigint =>
    home && kept.includes(token) ? min(max(0n, home.holdings.free(token.address)), home.caps.get(token) ?? 0n) : 0n
  const outputs = wanted.map(({ token, amount }) => ({
    token,
    amount: amount === undefined ? amount : max(0n, amount - credit(token)),
  }))
  const origins = views.flatMap((view) =>
    toOrigin(view, { destination, signerCosts }, request, view === home ? kept : [], obstacles),
  )
  const exchange = priceAlike(config, { destination, pools }, origins, views)
  return {
    request,
    config,
    nowMs,
    outputs: outputs.filter(({ amount }) => amount !== 0n),
    requestedUsd: sum(
      wanted.map(({ token, amount }) => valueUp(amount ?? 0n, destination.market.price(token.address))),
    ),
    exchange,
    destination,
    origins,
    signerCosts,
    deploysAccount: onlyDeploys(request) && home !== undefined && needsSetup(home.account),
    obstacles,
    isEstimate,
  }
}
