import { type Chains, requireChain, requireToken } from '../../chain/evm/chain.ts'
import { describeRevert } from '../../chain/evm/revert.ts'
import { simulate } from '../../chain/evm/treasury.ts'
import { assetOf, isCoin } from '../../config/assets.ts'
import type { Config } from '../../config/schema.ts'
import { amountDown, bpsDown, min, usdToNumber, valueDown } from '../../domain/money.ts'
import type { Transfer } from '../../domain/transfer.ts'
import type { Bridge } from '../../layers/bridge/bridge.ts'
import { rescaleDown } from '../../layers/bridge/units.ts'
import { type Market, readMarket } from '../../routing/market.ts'
import type { Reader } from '../../store/database.ts'
import { bridgeOption, crossingBetween, type End, type Option, wrapOption } from './options.ts'
import { type Position, rebalance } from './rule.ts'
import { readStock, type Stock, type StockReport } from './stock.ts'

export type PlanDeps = { db: Reader; chains: Chains; config: Config; bridges: readonly Bridge[] }

/** A move that was called for and cannot be made now. */
export type Skipped = { symbol: string; fromChainId: number; toChainId: number; reason: string }

export type Plan = StockReport & { due: Option[]; skipped: Skipped[] }

/** No token has more decimals. */
const commonUnit = { decimals: 36 }

function positionOf(chains: Chains, stock: Stock): Position & End {
  const chain = requireChain(chains, stock.chainId)
  const token = requireToken(chain, stock.token)
  const scaled = (amount: bigint): bigint => rescaleDown(amount, token, commonUnit)
  return {
    chain,
    token,
    chainId: chain.id,
    asset: assetOf(chain.config, token),
    balance: scaled(stock.balance),
    free: scaled(stock.free),
    incoming: scaled(stock.incoming),
    min: scaled(stock.min),
    target: scaled(stock.target),
  }
}

/** While relayers leave a chain's deposits unfilled, each further one would lock more funds for hours. */
function isStalled(transfers: readonly Transfer[], bridge: Bridge, to: End): boolean {
  return transfers.some(
    ({ plan, progress }) =>
      progress.status === 'awaiting-refund' && plan.means === bridge.layer && plan.to.chainId === to.chain.id,
  )
}

/** Throws for an option that costs too much, or that would revert. */
async function approved({ config }: PlanDeps, market: Market, option: Option): Promise<Option> {
  const { means, from, costUsd } = option.plan
  const cap = bpsDown(valueDown(from.amount, market.price(from.token)), config.rebalancing?.maxCostBps ?? 0)
  const dollars = (value: bigint): string => `$${usdToNumber(value).toFixed(4)}`
  if (costUsd > cap) throw new Error(`${means} costs ${dollars(costUsd)}, and maxCostBps allows ${dollars(cap)}.`)
  const [result] = await simulate(market.chain, [option])
  if (!result?.ok) throw new Error(`${means} would fail: ${describeRevert(result?.reason ?? '0x')}`)
  return option
}

/** The way that costs least for each unit moved. It throws with the reasons if there is none. */
async function bestOption(
  deps: PlanDeps,
  open: readonly Transfer[],
  from: End,
  to: End,
  wanted: bigint,
): Promise<Option> {
  const market = await readMarket(from.chain, deps.config.pricing)
  const mostUsd = deps.config.rebalancing?.maxTransferUsd
  const amount = mostUsd === undefined ? wanted : min(wanted, amountDown(mostUsd, market.price(from.token.address)))
  if (amount === 0n) throw new Error('The amount is too small to move.')
  if (from.chain === to.chain) {
    if (![from, to].every(({ chain, token }) => isCoin(chain.config, token)))
      throw new Error(`${from.token.symbol} cannot be wrapped or unwrapped into ${to.token.symbol}.`)
    return approved(deps, market, wrapOption(market, from, to, amount))
  }

  const results = await Promise.allSettled(
    deps.bridges
      .filter((bridge) => bridge.carries(crossingBetween(from, to)))
      .map(async (bridge) => {
        if (isStalled(open, bridge, to)) throw new Error(`An earlier ${bridge.layer} transfer awaits its refund.`)
        return approved(deps, market, await bridgeOption(bridge, market, from, to, amount))
      }),
  )
  const [best] = results
    .flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []))
    .sort(({ plan: a }, { plan: b }) => Number(a.costUsd * b.from.amount - b.costUsd * a.from.amount))
  if (best) return best
  const reasons = results.flatMap((result) => (result.status === 'rejected' ? [reasonOf(result.reason)] : []))
  throw new Error(reasons.join(' ') || 'No bridge carries it.')
}

/** viem's errors go on to quote the whole request. */
function reasonOf(error: unknown): string {
  return (error instanceof Error ? error.message : String(error)).split('\n')[0] ?? ''
}

/** Reads the treasury and prices the transfers that are due. It sends nothing. */
export async function planRebalancing(deps: PlanDeps): Promise<Plan> {
  const plan: Plan = { ...(await readStock(deps)), due: [], skipped: [] }
  const positions = plan.stocks.map((stock) => positionOf(deps.chains, stock))
  await rebalance(positions, async ({ from, to, amount }) => {
    try {
      const option = await bestOption(deps, plan.transfers, from, to, rescaleDown(amount, commonUnit, from.token))
      plan.due.push(option)
      return rescaleDown(option.plan.from.amount, from.token, commonUnit)
    } catch (error) {
      const reason = reasonOf(error)
      plan.skipped.push({ symbol: to.token.symbol, fromChainId: from.chainId, toChainId: to.chainId, reason })
      return 0n
    }
  })
  return plan
}
