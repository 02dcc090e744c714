import { type Address, formatUnits } from 'viem'
import { z } from 'zod'
import type { Chain } from '../../chain/evm/chain.ts'
import type { Holding, Inventory } from '../../console/wire.ts'
import { hasCode } from '../../domain/errors.ts'
import { usdToNumber, valueDown } from '../../domain/money.ts'
import { type Market, readHoldingsOf, readMarket } from '../../routing/market.ts'
import { readStock, type Stock } from '../../treasury/rebalancing/stock.ts'
import { type AdminDeps, type AdminOperation, amountOf, operation } from './shared.ts'

/** A stale feed hides the value, and not the balance. */
function dollarsFor(market: Market, token: Address, amount: bigint): number | undefined {
  try {
    return usdToNumber(valueDown(amount, market.price(token)))
  } catch (error) {
    if (hasCode(error, 'no-price')) return undefined
    throw error
  }
}

function showGoal({ free, min, target, incoming, decimals }: Stock): Holding['goal'] {
  return {
    min: formatUnits(min, decimals),
    target: formatUnits(target, decimals),
    incoming: formatUnits(incoming, decimals),
    level: free < min ? 'low' : free < target ? 'below target' : 'on target',
  }
}

async function readChain(
  { db, config }: AdminDeps,
  chain: Chain,
  stocks: Promise<Stock[]>,
): Promise<Holding[] | undefined> {
  const { tokens } = chain.config
  try {
    const [holdings, market, targeted] = await Promise.all([
      readHoldingsOf(db, chain, chain.contracts.treasury, tokens),
      readMarket(chain, config.pricing),
      stocks,
    ])
    return tokens.flatMap(({ address, symbol, decimals, stocked }) => {
      const stock = targeted.find(({ chainId, token, target }) => chainId === chain.id && token === address && target)
      const [balance, free] = [holdings.balance(address), holdings.free(address)]
      if (!stocked && !stock && balance === 0n) return []
      return {
        symbol,
        balance: formatUnits(balance, decimals),
        reserved: formatUnits(balance - free, decimals),
        free: formatUnits(free, decimals),
        valueUsd: dollarsFor(market, address, balance),
        goal: stock && showGoal(stock),
      }
    })
  } catch (error) {
    if (hasCode(error, 'chain-unavailable')) return undefined
    throw error
  }
}

async function showInventory(deps: AdminDeps): Promise<Inventory> {
  const report = readStock(deps)
  const stocks = report.then((read) => read.stocks)
  const chains = await Promise.all(
    [...deps.chains.values()].map(async (chain) => ({
      chainId: chain.id,
      treasury: chain.contracts.treasury,
      holdings: await readChain(deps, chain, stocks),
    })),
  )
  const transfers = (await report).transfers.map(({ id, plan, progress, createdAt }) => ({
    id,
    means: plan.means,
    status: progress.status,
    from: amountOf(deps.chains, plan.from),
    to: amountOf(deps.chains, plan.to),
    createdAt,
  }))
  return { chains, transfers }
}

export const inventoryOperation: AdminOperation = operation({
  id: 'getInventory',
  method: 'get',
  path: '/inventory',
  summary: "Read the treasury's holdings",
  scope: 'read',
  reply: z.custom<Inventory>(),
  handle: (_, deps) => showInventory(deps),
})
