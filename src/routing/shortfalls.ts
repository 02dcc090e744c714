import type { TokenConfig } from '../config/chain.ts'
import { BelayError } from '../domain/errors.ts'
import { max } from '../domain/money.ts'
import type { QuoteContext } from './context.ts'

/** A chain that could not be read, or a token without a price, may be the real cause. */
export function cannotPay(context: QuoteContext): BelayError {
  const message =
    "The account's allowed balances, less what its open intents have reserved, do not cover the request and its fees."
  return context.obstacles[0] ?? new BelayError('insufficient-balance', message, { field: 'account' })
}

export function cannotDeliver(chainId: number, token: TokenConfig, amount: bigint, free: bigint): BelayError {
  const available = max(0n, free)
  const message = `The solver can deliver ${available} of ${token.symbol} on chain ${chainId}, and ${amount} is needed.`
  const context = { chainId, token: token.address, amount: amount.toString(), available: available.toString() }
  return new BelayError('insufficient-liquidity', message, { field: 'tokenRequests', context })
}
