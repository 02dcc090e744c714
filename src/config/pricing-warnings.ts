import { type Asset, assetNamed } from '../domain/asset.ts'
import { assetOf, deviationBpsOf } from './assets.ts'
import type { Config } from './schema.ts'

type Settings = Pick<Config, 'chains' | 'pricing'>
type Warning = { detail: string; remedy: string }

function deviationsOf({ chains }: Settings, asset: Asset): number[] {
  return chains.flatMap((chain) =>
    chain.tokens.filter((token) => assetOf(chain, token) === asset).map((token) => deviationBpsOf(chain, token)),
  )
}

function pairWarnings(config: Settings): Warning[] {
  return config.pricing.pairs.flatMap(({ assets, spreadBps }, index) => {
    const names = assets.map(assetNamed)
    const unknown = names.find((asset) => deviationsOf(config, asset).length === 0)
    if (unknown)
      return {
        detail: `pricing.pairs[${index}] names ${unknown}, which is no token's asset.`,
        remedy: 'Correct the name.',
      }
    const deviation = names.reduce((total, asset) => total + Math.max(...deviationsOf(config, asset)), 0)
    if (spreadBps >= deviation) return []
    return {
      detail: `The spread between ${names.join(' and ')} is ${spreadBps} bps, and their feeds can be ${deviation} bps off together.`,
      remedy: 'Raise it, or accept that a payer who knows the true price can trade at your loss.',
    }
  })
}

/** The settings under which trades between assets can lose money, or lose it without a bound. */
export function pricingWarnings(config: Settings): Warning[] {
  const uncapped = {
    detail: 'Nothing limits how much all accounts together trade between assets.',
    remedy: 'Set "pricing.tradeCaps", such as { "perAccountUsd": 50000, "totalUsd": 250000 }.',
  }
  return [...(config.pricing.tradeCaps.totalUsd === undefined ? [uncapped] : []), ...pairWarnings(config)]
}
