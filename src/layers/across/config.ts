import type { Hex } from 'viem'
import { z } from 'zod'
import { type SettingsOf, symbol } from '../../config/bridges.ts'
import { address, positiveInt, url } from '../../config/fields.ts'

export const acrossSettings = {
  across: z
    .strictObject({
      apiUrl: url('https', 'http').describe('The base of the Across API, such as https://app.across.to/api.'),
      apiKey: z
        .string()
        .trim()
        .regex(/^[!-~]+$/, 'expected printable ASCII without spaces')
        .optional()
        .describe('Sent as a bearer token. Across requires one in production.'),
      integratorId: z
        .string()
        .trim()
        .regex(/^(0x)?[0-9a-f]{4}$/i, 'expected two bytes of hex, such as 0x00ab')
        .transform((text): Hex => `0x${text.slice(-4).toLowerCase()}`)
        .optional()
        .describe('The id that Across issues with the key. It is sent with each request and tagged on each deposit.'),
      quoteApi: z
        .enum(['swap', 'suggested-fees'])
        .optional()
        .describe(
          'Which API prices transfers without a message. The default is swap with an integratorId, and suggested-fees without.',
        ),
      timeoutMs: positiveInt.default(3000).describe('A request to the API is given up after this long.'),
      cacheMs: z.int().min(0).max(60_000).default(10_000).describe('How long an answer of the API is reused.'),
      refundPollMs: positiveInt.default(60_000).describe("How often to look for an expired deposit's refund."),
      fillWindowSeconds: positiveInt
        .max(10_800)
        .default(1800)
        .describe('The least time that relayers get to fill. The deadline from Across is used when it is later.'),
    })
    .optional()
    .describe('Turns the ACROSS layer on, between chains that name a SpokePool.'),
}

export const acrossChainSettings = {
  across: z
    .strictObject({
      spokePool: address.describe("Across's SpokePool on this chain."),
      handler: address.optional().describe("Across's MulticallHandler. Without it, no calls can run on arrival."),
      tokens: z
        .array(symbol)
        .default(['USDC', 'USDT', 'WETH'])
        .describe('The symbols that Across carries to and from this chain. WETH covers the native coin.'),
    })
    .optional(),
}

export type AcrossConfig = NonNullable<z.output<typeof acrossSettings.across>>

declare module '../../config/bridges.ts' {
  interface BridgesConfig extends SettingsOf<typeof acrossSettings> {}
  interface ChainBridgesConfig extends SettingsOf<typeof acrossChainSettings> {}
}
