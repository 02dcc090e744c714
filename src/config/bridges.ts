import type { Hex } from 'viem'
import { z } from 'zod'
import { address, basisPoints, dollars, positiveInt, tokenUnits, url } from './fields.ts'

const symbol = z
  .string()
  .trim()
  .min(1)
  .transform((text) => text.toUpperCase())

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

export const chainBridges = z
  .strictObject({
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
  })
  .prefault({})

export const bridges = z
  .strictObject({
    feeBps: basisPoints.max(1000).default(0).describe("The operator's margin on a bridge route."),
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
    oftSeconds: positiveInt.default(60).describe("The usual time from the origin's finality to an OFT's delivery."),
    overdueSeconds: positiveInt
      .default(21_600)
      .describe('A transfer that is neither delivered nor refunded after this long raises an alert.'),
  })
  .prefault({})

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

export type AcrossConfig = NonNullable<z.output<typeof bridges>['across']>
export type OftConfig = z.output<typeof oft>
export type RebalancingConfig = NonNullable<z.output<typeof rebalancing>>
