import { z } from 'zod'
import { bridges } from '../config/bridges.ts'
import { chain } from '../config/chain.ts'
import { coreSchema } from '../config/schema.ts'
import { acrossChainSettings, acrossSettings } from './across/config.ts'
import { oftChainSettings, oftSettings } from './oft/config.ts'

// Not taken from `all.ts`, so that a command can read the config without loading the layers.
const settings = { ...acrossSettings, ...oftSettings }
export const chainBridges = z.strictObject({ ...acrossChainSettings, ...oftChainSettings }).prefault({})

const { feeBps, overdueSeconds } = bridges.shape

/** The whole config file: the core's settings, and each layer's under `bridges`. */
export const configSchema = coreSchema.safeExtend({
  chains: z.array(chain.safeExtend({ bridges: chainBridges })).min(1),
  bridges: z.strictObject({ feeBps, ...settings, overdueSeconds }).prefault({}),
})

export type ConfigInput = z.input<typeof configSchema>
