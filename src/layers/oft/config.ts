import type { Hex } from 'viem'
import { z } from 'zod'
import type { SettingsOf } from '../../config/bridges.ts'
import { address, positiveInt } from '../../config/fields.ts'

const oft = z.strictObject({
  token: address.describe("One of the chain's tokens. It is bridged to the token of the same symbol elsewhere."),
  address: address.describe('The OFT or its adapter. For a token that is its own OFT, the same address again.'),
  extraOptions: z
    .string()
    .trim()
    .regex(/^0x([0-9a-f]{2})*$/i, 'expected bytes: 0x and pairs of hex digits')
    .transform((text) => text.toLowerCase() as Hex)
    .default('0x')
    .describe('Executor options for sending. Needed where the OFT enforces none.'),
})

export const oftSettings = {
  oftSeconds: positiveInt.default(60).describe("The usual time from the origin's finality to an OFT's delivery."),
}

export const oftChainSettings = {
  layerZero: z
    .strictObject({
      eid: positiveInt.max(2 ** 32 - 1).describe("LayerZero's id of this chain."),
      ofts: z
        .array(oft)
        .refine((ofts) => new Set(ofts.map(({ token }) => token)).size === ofts.length, 'lists a token twice')
        .default([])
        .describe('The tokens that LayerZero carries to and from this chain.'),
    })
    .optional(),
}

export type OftConfig = z.output<typeof oft>

declare module '../../config/bridges.ts' {
  interface BridgesConfig extends SettingsOf<typeof oftSettings> {}
  interface ChainBridgesConfig extends SettingsOf<typeof oftChainSettings> {}
}
