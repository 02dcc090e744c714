import { sum, type Usd } from '../../../domain/money.ts'
import type { QuoteContext } from '../../../routing/context.ts'
import { assetAt } from '../../../routing/rates.ts'
import { limitedTo, type Payment } from './payment.ts'
import type { Supply } from './supply.ts'

/**
 * The search for inputs does not know that a balance is free of spread only up to the output of its own asset. With
 * outputs in several assets, these are the payments cut to that much and `fees`, so that each asset pays for itself.
 */
export function inKind(
  context: QuoteContext,
  supplies: readonly Supply[],
  payments: readonly Payment[],
  fees: Usd,
): Payment[] {
  const assets = supplies.map(({ drawn }) => assetAt(context.destination.market, drawn.token))
  if (new Set(assets).size < 2) return []
  return payments.map((payment) => {
    const own = sum(supplies.map(({ value }, index) => (assets[index] === payment.asset ? value : 0n)))
    return own > 0n ? limitedTo(payment, own + fees) : payment
  })
}
