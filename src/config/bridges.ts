import { z } from 'zod'

export const chainBridges = z.strictObject({}).prefault({})
export const bridges = z.strictObject({}).prefault({})
export const rebalancing = z.strictObject({}).optional()
