import type { ChainConfig } from './chain.ts'
import type { Config } from './schema.ts'

type Pace = Pick<ChainConfig, 'blockTimeMs' | 'finalityDepth'>

/** For collecting the attestations and getting the release mined. */
const releaseSeconds = 30

export function finalitySeconds({ blockTimeMs, finalityDepth }: Pace): number {
  return (blockTimeMs * finalityDepth) / 1000
}

/** The time from a fill to its release on these chains, with half as much again for slow blocks. */
export function secondsToCollect(chains: readonly Pace[]): number {
  return Math.ceil(1.5 * Math.max(0, ...chains.map(finalitySeconds))) + releaseSeconds
}

/** The configured delay, stretched where a payer could otherwise take the refund before the release can be sent. */
export function refundDelayFor(config: Pick<Config, 'chains' | 'pricing'>, chainIds: readonly number[]): number {
  const involved = config.chains.filter(({ id }) => chainIds.includes(id))
  return Math.max(config.pricing.refundDelaySeconds, secondsToCollect(involved))
}

/** What is wrong with `pricing.refundDelaySeconds`, if it is too short for some chain. */
export function shortRefundDelay(
  config: Pick<Config, 'chains' | 'pricing'>,
): { detail: string; remedy: string } | undefined {
  const { refundDelaySeconds } = config.pricing
  const least = secondsToCollect(config.chains)
  const [slowest] = config.chains.toSorted((a, b) => finalitySeconds(b) - finalitySeconds(a))
  if (!slowest || refundDelaySeconds >= least) return undefined
  return {
    detail: `pricing.refundDelaySeconds is ${refundDelaySeconds}, and finality on ${slowest.name} takes ${Math.ceil(finalitySeconds(slowest))} s. Quotes use a longer delay, which leaves no time for an outage.`,
    remedy: `Set it to ${least} plus the longest outage that you want to survive.`,
  }
}
