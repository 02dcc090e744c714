import { z } from 'zod'
import { dollars, positiveInt } from './fields.ts'

const budgets = z
  .strictObject({
    windowSeconds: positiveInt
      .max(7 * 86_400)
      .default(3600)
      .describe('How long gas that nobody paid for counts against the budgets.'),
    payerGas: positiveInt
      .default(15_000_000)
      .transform(BigInt)
      .describe('The unpaid gas that stops one payer. A failure counts as at least 1,000,000.'),
    payerUsd: dollars.prefault(50).describe('The cost of unpaid gas that stops one payer.'),
    projectUsd: dollars
      .prefault(200)
      .describe("The cost that stops a project's calls. Its plain transfers stop once they alone have cost as much."),
    serverUsd: dollars.prefault(500).describe('The cost that stops all new work.'),
  })
  .prefault({})

export const gas = z
  .strictObject({
    budgets,
    refillUsdPerDay: dollars
      .prefault(1000)
      .describe("The most that the treasury sends to one chain's sender keys in 24 hours. 0 turns refills off."),
  })
  .prefault({})

export type GasConfig = z.output<typeof gas>
