import { type Preset, presets } from '../config/presets/networks.ts'
import type { ProviderLimits } from './provider.ts'

/** A small plan at a hosted provider, in another region. */
export const realisticLimits: ProviderLimits = { delayMs: 100, callsPerSecond: 25 }

export type Pace = Pick<Preset, 'blockTimeMs' | 'finalityDepth' | 'confirmationTiers'>

/** What `belay init` writes for the real chain. */
export function presetPace(chainId: number): Pace {
  const preset = Object.values<Preset>(presets).find(({ id }) => id === chainId)
  if (!preset) throw new Error(`There is no preset for chain ${chainId}`)
  const { blockTimeMs, finalityDepth, confirmationTiers } = preset
  return { blockTimeMs, finalityDepth, confirmationTiers: structuredClone(confirmationTiers) }
}

/** Anvil's `safe` block is one epoch old, and its `finalized` block two. */
export function realisticAnvilFlags(chainId: number): Record<string, string> {
  return { '--slots-in-an-epoch': `${Math.ceil(presetPace(chainId).finalityDepth / 2)}` }
}
