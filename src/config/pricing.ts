import { z } from 'zod'
import { assetNamed } from '../domain/asset.ts'
import { assetName } from './chain.ts'
import { basisPoints, dollars, positiveInt } from './fields.ts'

const pair = z.strictObject({
  assets: z
    .tuple([assetName, assetName])
    .refine(([one, other]) => assetNamed(one) !== assetNamed(other), 'must name two different assets'),
  spreadBps: basisPoints.describe("Replaces the spread that the feeds' deviations and `priceMoveBps` give."),
})

const tradeCaps = z.strictObject({
  perAccountUsd: dollars.optional().describe('The most that one account may trade between assets in an hour.'),
  totalUsd: dollars.optional().describe('The most that all accounts together may.'),
})

export const pricing = z
  .strictObject({
    quoteTtlSeconds: positiveInt.max(3600).default(60).describe('How long a quote can be submitted.'),
    fillWindowSeconds: positiveInt.default(120).describe('The least time from a quote to its fill deadline.'),
    refundDelaySeconds: z.int().min(60).default(3600).describe('From the fill deadline until anyone can refund.'),
    spreadBps: basisPoints.default(5).describe("The solver's margin on the value delivered."),
    priceMoveBps: basisPoints
      .default(10)
      .describe('How far one asset may move against another in a minute. Two stablecoins get a tenth of it.'),
    pairs: z.array(pair).default([]).describe('Spreads for pairs of assets, in both directions.'),
    tradeCaps: tradeCaps.default({}).describe('Hourly caps on trades between assets. One that is left out is off.'),
    poolCheckUsd: dollars
      .refine((usd) => usd > 0n, 'must be above zero')
      .prefault(10_000)
      .describe('A pool counts against the feeds only at its price for this much.'),
    gasMarginBps: z.int().min(0).default(1000).describe('Headroom on gas prices, which move while a quote is open.'),
    swapSlippageBps: basisPoints.default(50).describe('Headroom on swaps that the solver makes.'),
    maxPoolDeviationBps: basisPoints.default(200).describe('A swap that prices further from the feeds is refused.'),
    layerTimeoutMs: positiveInt.default(1500).describe('A settlement layer that takes longer to quote is left out.'),
  })
  .prefault({})
