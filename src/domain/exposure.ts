import type { Usd } from './money.ts'

/** Fills worth up to `upTo` in total may rest on escrows that have only this many confirmations. */
export type Tier = { upTo: Usd; confirmations: number }
export type TierRules = { tiers: readonly Tier[]; finalityDepth: number }
export type Exposure = { value: Usd; confirmations: number }

function limitAt(tiers: readonly Tier[], depth: number): Usd {
  return tiers.reduce((limit, tier) => (tier.confirmations <= depth && tier.upTo > limit ? tier.upTo : limit), 0n)
}

/**
 * A reorg of depth d undoes every escrow with at most d confirmations. So at each depth short of finality, the fills
 * resting on such escrows must stay within that depth's tier. Splitting an order therefore gains nothing.
 */
export function withinTiers(candidate: Exposure, outstanding: readonly Exposure[], rules: TierRules): boolean {
  const depths = new Set([candidate.confirmations, ...outstanding.map((other) => other.confirmations)])
  return [...depths]
    .filter((depth) => depth >= candidate.confirmations && depth < rules.finalityDepth)
    .every((depth) => {
      const atRisk = outstanding.reduce((total, other) => total + (other.confirmations <= depth ? other.value : 0n), 0n)
      return atRisk + candidate.value <= limitAt(rules.tiers, depth)
    })
}

/** The confirmations that an escrow of this value waits for when nothing else is outstanding. */
export function confirmationsFor(value: Usd, rules: TierRules): number {
  const fitting = rules.tiers.filter((tier) => value <= tier.upTo).map((tier) => tier.confirmations)
  return Math.min(rules.finalityDepth, ...fitting)
}

export function tierRules(chain: {
  confirmationTiers: { upToUsd: Usd; confirmations: number }[]
  finalityDepth: number
}): TierRules {
  const tiers = chain.confirmationTiers.map((tier) => ({ upTo: tier.upToUsd, confirmations: tier.confirmations }))
  return { tiers, finalityDepth: chain.finalityDepth }
}
