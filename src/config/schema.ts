import { z } from 'zod'
import { type BridgesConfig, bridges, rebalancing } from './bridges.ts'
import { type ChainConfig, chain } from './chain.ts'
import { contracts } from './contracts.ts'
import { deposits } from './deposits.ts'
import { address, dollars, positiveInt, url } from './fields.ts'
import { gas } from './gas.ts'
import { pricing } from './pricing.ts'
import { server } from './server.ts'
import { wallet } from './wallet.ts'
import { webhooks } from './webhooks.ts'

const tracing = z
  .strictObject({
    endpoint: url('https', 'http').optional().describe('An OTLP/HTTP collector. Without it there are no traces.'),
    sampleRatio: z.number().min(0).max(1).default(1).describe('The share of requests and intents that are traced.'),
  })
  .prefault({})

const attestation = z
  .strictObject({
    threshold: positiveInt.max(255).default(1).describe('How many of the attesters must sign.'),
    attesters: z
      .array(
        z.strictObject({
          address,
          url: url('https', 'http')
            .optional()
            .describe("A `belay attester`. Without it, the key must be this server's."),
        }),
      )
      .min(1)
      .max(16),
  })
  .refine((config) => config.threshold <= config.attesters.length, {
    path: ['threshold'],
    message: 'is more than the number of attesters',
  })
  .refine((config) => new Set(config.attesters.map((entry) => entry.address)).size === config.attesters.length, {
    path: ['attesters'],
    message: 'lists an address twice',
  })

/** All but the layers' own settings, which `layers/config.ts` adds. */
export const coreSchema = z
  .strictObject({
    $schema: z.string().optional(),
    server,
    logLevel: z.enum(['silent', 'error', 'warn', 'info', 'debug']).default('info'),
    treasuryOwner: address.describe("The treasury's first owner. It fixes the addresses of Belay's contracts."),
    contracts,
    attestation: attestation.describe('Who must confirm a fill before its escrow pays the treasury.'),
    credit: z
      .strictObject({ perAccountUsd: dollars, perProjectUsd: dollars, totalUsd: dollars })
      .optional()
      .describe('Caps on fills sent before their escrow is mined. Without it there are none.'),
    pricing,
    gas,
    tracing,
    chains: z.array(chain).min(1),
    bridges: bridges.prefault({}),
    rebalancing,
    wallet,
    deposits,
    webhooks,
  })
  .superRefine((config, context) => {
    for (const id of Object.keys(config.wallet.byChain))
      if (!config.chains.some((entry) => String(entry.id) === id))
        context.addIssue({ code: 'custom', path: ['wallet', 'byChain', id], message: 'is not one of the chains' })
    config.chains.forEach((entry, index) => {
      if (config.chains.findIndex((other) => other.id === entry.id) !== index)
        context.addIssue({ code: 'custom', path: ['chains', index, 'id'], message: 'is listed twice' })
      const creditTier = entry.confirmationTiers.findIndex((tier) => tier.confirmations === 0)
      if (creditTier >= 0 && !config.credit)
        context.addIssue({
          code: 'custom',
          path: ['chains', index, 'confirmationTiers', creditTier, 'confirmations'],
          message: 'is 0, which is credit and needs the top-level `credit` caps',
        })
    })
  })

export type Config = Omit<z.output<typeof coreSchema>, 'chains' | 'bridges'> & {
  chains: ChainConfig[]
  bridges: BridgesConfig
}
