import { parseEther } from 'viem'
import type { ProviderLimits } from '../../src/devnet/provider.ts'
import { type Pace, presetPace, realisticLimits } from '../../src/devnet/realistic.ts'

export const deepestReorg = 5

export type Profile = {
  realistic: boolean
  paceOf(chainId: number): Pace
  /** Of a provider in front of each RPC URL, which the three servers share. */
  limits?: ProviderLimits
  /** How often each chain mines a whole depth ahead, in place of a wait of five minutes. */
  skipEveryMs?: number
  /** More than the tiers that the deepest reorg can undo. */
  safeOrder: bigint
  /** How long work may take to end, and the whole run beyond a second for each intent. */
  finishMs: number
  runMs: number
}

export const quickProfile: Profile = {
  realistic: false,
  paceOf: () => ({
    blockTimeMs: 250,
    finalityDepth: deepestReorg + 1,
    confirmationTiers: [
      { upToUsd: 100, confirmations: 1 },
      { upToUsd: 1000, confirmations: 3 },
    ],
  }),
  safeOrder: parseEther('0.5'),
  finishMs: 90_000,
  runMs: 300_000,
}

export const realisticProfile: Profile = {
  realistic: true,
  paceOf: presetPace,
  limits: realisticLimits,
  skipEveryMs: 30_000,
  safeOrder: parseEther('4'),
  finishMs: 240_000,
  runMs: 900_000,
}
