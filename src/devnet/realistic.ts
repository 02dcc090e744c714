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

/** A full node keeps the state of this many blocks, which is far less than a preset's depth. */
const fullNodeStates = 128

export function realisticAnvilFlags(chainId: number): Record<string, string> {
  // Anvil's `safe` block is one epoch old, and its `finalized` block two.
  const epoch = Math.ceil(presetPace(chainId).finalityDepth / 2)
  return { '--prune-history': `${fullNodeStates}`, '--slots-in-an-epoch': `${epoch}` }
}
