import { z } from 'zod'
import { basisPoints, positiveInt } from './fields.ts'

export const pricing = z
  .strictObject({
    quoteTtlSeconds: positiveInt.max(3600).default(60).describe('How long a quote can be submitted.'),
    fillWindowSeconds: positiveInt.default(120).describe('The least time from a quote to its fill deadline.'),
    refundDelaySeconds: z.int().min(60).default(3600).describe('From the fill deadline until anyone can refund.'),
    spreadBps: basisPoints.default(5).describe("The solver's margin on the value delivered."),
    gasMarginBps: z.int().min(0).default(1000).describe('Headroom on gas prices, which move while a quote is open.'),
    swapSlippageBps: basisPoints.default(50).describe('Headroom on swaps that the solver makes.'),
    maxPoolDeviationBps: basisPoints.default(200).describe('A swap that prices further from the feeds is refused.'),
    layerTimeoutMs: positiveInt.default(1500).describe('A settlement layer that takes longer to quote is left out.'),
  })
  .prefault({})
