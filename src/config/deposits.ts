import { z } from 'zod'
import { address, dollars, positiveInt, tokenUnits } from './fields.ts'

const floor = z.strictObject({
  chainId: positiveInt,
  token: z.string().trim().min(1).describe('The symbol or address of the deposited token.'),
  targetChainId: positiveInt,
  outputToken: z.string().trim().min(1).describe('The symbol or address of the delivered token.'),
  rate: tokenUnits.describe('The fewest whole output tokens for one whole input token, after all fees.'),
})

export const deposits = z
  .strictObject({
    refundSigner: address.optional().describe("BELAY_REFUND_KEY's address. Without it, refunds go to recipients only."),
    refundToAnyone: z
      .boolean()
      .default(true)
      .describe('When false, an API key can refund a deposit only to its sender or its recipient.'),
    dustUsd: dollars.prefault(0.1).describe('No gas is spent on a smaller deposit, whoever sponsors it.'),
    recordUnlistedTokens: z
      .boolean()
      .default(true)
      .describe('Lists transfers of other tokens as spam. Turning it off makes log replies smaller.'),
    retries: z.int().min(0).max(30).default(10).describe('How often a retryable failure is tried again unasked.'),
    retryDelayMs: positiveInt.default(2000).describe('Before the first retry. It doubles each time, up to an hour.'),
    balanceCheckMs: positiveInt.default(2000).describe('The time between two reads of balances on a chain.'),
    readEveryBlock: z
      .boolean()
      .optional()
      .describe(
        'Whether native coin is looked for in each block. Left out, chains with several a second use balances.',
      ),
    minAttestations: z
      .int()
      .min(0)
      .max(16)
      .default(0)
      .describe("Set on chain. Above 0, a deposit's escrow needs this many of the listed attesters."),
    floors: z.array(floor).default([]).describe('Set on chain. A token with a floor goes only to outputs with one.'),
  })
  .prefault({})

export type DepositsConfig = z.output<typeof deposits>
