import { z } from 'zod'
import { basisPoints, dollars, positiveInt, tokenUnits } from './fields.ts'

export const symbol = z
  .string()
  .trim()
  .min(1)
  .transform((text) => text.toUpperCase())

export type SettingsOf<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>

/** `bridges`, in the config and in each chain. A layer's `config.ts` adds its own keys to both. */
export interface BridgesConfig extends z.output<typeof bridges> {}
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to.
export interface ChainBridgesConfig {}

export const bridges = z.strictObject({
  feeBps: basisPoints.max(1000).default(0).describe("The operator's margin on a bridge route."),
  overdueSeconds: positiveInt
    .default(21_600)
    .describe('A transfer that is neither delivered nor refunded after this long raises an alert.'),
})

const target = z
  .strictObject({
    chainId: positiveInt,
    token: symbol.describe('A symbol. The native coin and its wrapped token have a target each.'),
    min: tokenUnits.describe('Below this, counting what is on its way, the chain is topped up.'),
    target: tokenUnits.describe('It is topped up to this, and gives to other chains only what it has above this.'),
  })
  .refine((entry) => Number(entry.min) <= Number(entry.target), { path: ['min'], message: 'is above the target' })

export const rebalancing = z
  .strictObject({
    targets: z.array(target).min(1).describe('What the treasury should hold, in whole tokens.'),
    dryRun: z.boolean().default(false).describe('Log the transfers that are due, and send none.'),
    intervalMs: z.int().min(100).default(15_000).describe('The time between looks at the balances.'),
    maxCostBps: basisPoints.default(30).describe('A transfer whose fees and gas take more of its value is not sent.'),
    maxTransferUsd: dollars.optional().describe('The most that one transfer moves.'),
    spreadLeanBps: basisPoints
      .default(5)
      .describe(
        'The most that the spread falls for a flow that restores the balance, or rises for one that upsets it.',
      ),
  })
  .superRefine(({ targets }, context) => {
    targets.forEach(({ chainId, token }, index) => {
      if (targets.findIndex((other) => other.chainId === chainId && other.token === token) !== index)
        context.addIssue({ code: 'custom', path: ['targets', index], message: 'is listed twice' })
    })
  })
  .optional()

export type RebalancingConfig = NonNullable<z.output<typeof rebalancing>>
