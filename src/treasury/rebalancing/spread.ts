import type { Config } from '../../config/schema.ts'
import { holdsEscrow } from '../../domain/layer.ts'
import type { SpreadRule } from '../../layers/inventory/planner/planner.ts'
import { leanOf } from './rule.ts'
import type { Target } from './targets.ts'

/**
 * Makes it dearer to drain a chain that is short, and cheaper to drain one that has too much. It uses only the
 * destination's stock, which the quote has read anyway. With several outputs, the scarcest decides.
 */
export function leaningSpread({ pricing, rebalancing }: Config, targets: readonly Target[]): SpreadRule {
  const leanBps = rebalancing?.spreadLeanBps ?? 0
  return ({ outputs, destination }, layer) => {
    if (!holdsEscrow(layer) || outputs.length === 0) return pricing.spreadBps
    const leans = outputs.map(({ token, amount = 0n }) => {
      const wanted = targets.find((entry) => entry.token === token && entry.target > 0n)
      return wanted ? leanOf(destination.inventory.free(token.address) - amount, wanted.target, leanBps) : 0
    })
    return Math.max(0, pricing.spreadBps + Math.max(...leans))
  }
}
