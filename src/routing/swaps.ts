import type { Address } from 'viem'
import { requireToken } from '../chain/evm/chain.ts'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import { bpsDown, max, type Usd, valueDown, valueUp } from '../domain/money.ts'
import { hopsOn, type PoolQuote, pathsOver, quotePaths, type SwapAmount } from '../venues/uniswap-v3/swaps.ts'
import type { Market } from './market.ts'

/** A swap at the pools' present prices. `loss` is what the input is worth beyond the output, by the feeds. */
export type Swap = PoolQuote & { router: Address; tokenIn: Address; tokenOut: Address; loss: Usd }

export type SwapRequest = SwapAmount & { from: readonly Address[]; to: readonly Address[]; maxDeviationBps: number }

export function stockedErc20s({ chain }: Market): Address[] {
  return chain.config.tokens
    .filter((token) => token.stocked && token.address !== nativeToken)
    .map((token) => token.address)
}

/** Every swap between the given ERC-20s that prices near the feeds, the cheapest first once gas is counted. */
export async function priceSwaps(market: Market, request: SwapRequest): Promise<[Swap, ...Swap[]]> {
  const { chain } = market
  const router = chain.config.uniswap?.router
  const quotes = await quotePaths(chain, pathsOver(await hopsOn(chain), request.from, request.to), request)
  let priceError: unknown
  const priced = quotes.flatMap((quote) => {
    const [tokenIn, tokenOut] = [quote.path[0]?.from, quote.path.at(-1)?.to]
    if (!router || !tokenIn || !tokenOut || quote.amountOut === 0n) return []
    try {
      const [paid, received] = [
        valueUp(quote.amountIn, market.price(tokenIn)),
        valueDown(quote.amountOut, market.price(tokenOut)),
      ]
      const fair = max(paid - received, received - paid) <= bpsDown(max(paid, received), request.maxDeviationBps)
      const swap: Swap = { ...quote, router, tokenIn, tokenOut, loss: paid - received }
      return [{ swap, fair, cost: swap.loss + market.usdFor({ gas: quote.gas, bytes: 0 }) }]
    } catch (error) {
      priceError = error
      return []
    }
  })
  const [best, ...others] = priced.filter(({ fair }) => fair).sort((a, b) => Number(a.cost - b.cost))
  if (best) return [best.swap, ...others.map(({ swap }) => swap)]

  const named = (request.exact === 'input' ? request.from[0] : request.to[0]) ?? nativeToken
  const what = `${requireToken(chain, named).symbol} on chain ${chain.id}`
  const context = { chainId: chain.id, token: named }
  if (priced.length > 0)
    throw new BelayError('no-price', `The pool price for this amount of ${what} is too far from the feed price.`, {
      context,
    })
  throw (
    priceError ?? new BelayError('no-route', `No pool has the liquidity to swap this amount of ${what}.`, { context })
  )
}
