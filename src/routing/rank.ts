import { max, oneUsd, sum, type Usd, valueDown } from '../domain/money.ts'
import type { SelectionStrategy } from '../domain/request.ts'
import { type PricedAmount, type Route, totalFees } from '../domain/route.ts'

function worth(amounts: readonly PricedAmount[]): Usd {
  return sum(amounts.map(({ amount, priceUsd, decimals }) => valueDown(amount, { usd: priceUsd, decimals })))
}

/** $0.10 a minute, and 0.8 bps a minute of the value in flight. */
function costOfWaiting(seconds: number, notional: Usd): Usd {
  const perMinute = oneUsd / 10n + (notional * 8n) / 100_000n
  return (perMinute * BigInt(Math.round(seconds * 1000))) / 60_000n
}

/**
 * Best first, and last those that the payer cannot carry out. Output that a route forgoes counts as cost, or a max-out
 * that takes less would look cheaper.
 */
export function rankRoutes(routes: readonly Route[], strategy: SelectionStrategy = 'cheapest'): Route[] {
  if (routes.length < 2) return [...routes]
  const mostDelivered = routes.map((route) => worth(route.cost.outputs)).reduce(max)
  const scored = routes.map((route) => {
    const delivered = worth(route.cost.outputs)
    const waiting = strategy === 'best' ? costOfWaiting(route.estimatedFillSeconds, delivered) : 0n
    return { route, cost: totalFees(route.cost.fees) + mostDelivered - delivered + waiting }
  })
  const bySpeed = (a: Route, b: Route): number => a.estimatedFillSeconds - b.estimatedFillSeconds
  return scored
    .sort(
      (a, b) =>
        Number(a.route.lacksGas === true) - Number(b.route.lacksGas === true) ||
        (strategy === 'fastest' ? bySpeed(a.route, b.route) : 0) ||
        Number(a.cost - b.cost) ||
        bySpeed(a.route, b.route),
    )
    .map(({ route }) => route)
}
