import type { Address } from 'viem'
import type { TokenConfig } from '../../../config/chain.ts'
import { nativeToken } from '../../../domain/address.ts'
import { bpsUp, max, sum, type Usd, valueUp } from '../../../domain/money.ts'
import type { Call, TokenAmount } from '../../../domain/order.ts'
import type { QuoteContext } from '../../../routing/context.ts'
import type { Work } from '../../../routing/market.ts'
import { cannotDeliver } from '../../../routing/shortfalls.ts'
import { priceSwaps, stockedErc20s } from '../../../routing/swaps.ts'
import { noWork, total, work } from '../../../routing/work.ts'
import { swapCall } from '../../../venues/uniswap-v3/swaps.ts'

/** How the treasury comes by one output. */
export type Supply = {
  output: TokenAmount
  /** The most that it takes from the inventory. */
  drawn: TokenAmount
  /** The output's value, and what buying it may cost beyond that. */
  value: Usd
  swapFee: Usd
  swap?: Call
  work: Work
  /** Only in an estimate. */
  isShort: boolean
}

export function isBought(token: TokenConfig): boolean {
  return !token.stocked && token.address !== nativeToken
}

/** An output that takes nothing from the inventory. */
export function undrawn(output: TokenAmount): Supply {
  return { output, drawn: { ...output, amount: 0n }, value: 0n, swapFee: 0n, work: noWork, isShort: false }
}

/** From stock, or bought with the stocked token that makes it cheapest. `earlier` outputs have drawn on the stock. */
export async function supplyOf(
  context: QuoteContext,
  token: TokenConfig,
  amount: bigint,
  earlier: readonly Supply[],
): Promise<Supply> {
  const { market, inventory } = context.destination
  const { swapSlippageBps, maxPoolDeviationBps } = context.config.pricing
  const free = (held: Address): bigint =>
    inventory.free(held) - sum(earlier.map(({ drawn }) => (drawn.token === held ? drawn.amount : 0n)))
  const output = { token: token.address, amount }
  const value = valueUp(amount, market.price(token.address))
  if (!isBought(token)) {
    const isShort = free(token.address) < amount
    if (isShort && !context.isEstimate) throw cannotDeliver(market.chain.id, token, amount, free(token.address))
    return { output, drawn: output, value, swapFee: 0n, work: noWork, isShort }
  }

  const swaps = await priceSwaps(market, {
    exact: 'output',
    amount,
    from: stockedErc20s(market),
    to: [token.address],
    maxDeviationBps: maxPoolDeviationBps,
  })
  const limitOf = (amountIn: bigint): bigint => amountIn + bpsUp(amountIn, swapSlippageBps)
  const affordable = swaps.find(({ tokenIn, amountIn }) => free(tokenIn) >= limitOf(amountIn))
  const swap = affordable ?? swaps[0]
  const limit = limitOf(swap.amountIn)
  if (!affordable && !context.isEstimate)
    throw cannotDeliver(market.chain.id, token, amount, (amount * free(swap.tokenIn)) / limit)
  return {
    output,
    drawn: { token: swap.tokenIn, amount: limit },
    value,
    swapFee: max(0n, valueUp(limit, market.price(swap.tokenIn)) - value),
    swap: swapCall(swap.router, {
      exact: 'output',
      amount,
      limit,
      path: swap.path,
      recipient: market.chain.contracts.treasury,
    }),
    work: total(work.swap, { gas: swap.gas, bytes: 0 }),
    isShort: !affordable,
  }
}
