import { z } from 'zod'
import { chainFields } from '../../../config/chain.ts'
import { address, positiveInt } from '../../../config/fields.ts'
import { nativeToken } from '../../../domain/address.ts'
import { chainBridges, configSchema } from '../../config.ts'

const chain = chainFields.extend({
  name: z.string().default(''),
  blockTimeMs: positiveInt.default(1000),
  wrappedNative: address.default(nativeToken),
  tokens: z.array(chainFields.shape.tokens.element).default([]),
  bridges: chainBridges,
})

const serverOnly = Object.fromEntries(Object.keys(configSchema.shape).map((key) => [key, z.unknown().optional()]))

/** An attester needs only each chain's id, RPC URLs and finality depth. A server's whole config is accepted too. */
export const attesterConfigSchema = z.strictObject({
  ...serverOnly,
  server: configSchema.shape.server,
  logLevel: configSchema.shape.logLevel,
  contracts: configSchema.shape.contracts,
  // An attester reads the escrow and the filler, whose addresses do not depend on it.
  treasuryOwner: address.default(nativeToken),
  chains: z
    .array(chain)
    .min(1)
    .refine((chains) => new Set(chains.map(({ id }) => id)).size === chains.length, 'lists a chain id twice'),
})
