import { z } from 'zod'
import { sum } from '../../domain/money.ts'
import type { PortfolioEntry } from '../../routing/portfolio.ts'
import { portfolioOperation } from '../intent-api/portfolio.ts'
import { addressText, digits } from '../intent-api/replies.ts'

const balance = z.object({
  locked: digits.describe('What open intents are about to take.'),
  unlocked: digits,
})

function showBalance(entries: PortfolioEntry[]): z.output<typeof balance> {
  return {
    locked: sum(entries.map((entry) => entry.locked)).toString(),
    unlocked: sum(entries.map((entry) => entry.unlocked)).toString(),
  }
}

export const portfolio = portfolioOperation({
  entry: z.object({
    tokenName: z.string(),
    tokenDecimals: z.int(),
    balance,
    tokenChainBalance: z.array(z.object({ chainId: z.int(), tokenAddress: addressText, balance })),
  }),
  // An entry has one scale, so a token whose decimals differ between chains takes an entry for each.
  groupBy: ({ token }) => `${token.symbol} ${token.decimals}`,
  show: (holding) => ({
    tokenName: holding[0].token.symbol,
    tokenDecimals: holding[0].token.decimals,
    balance: showBalance(holding),
    tokenChainBalance: holding.map((entry) => ({
      chainId: entry.chainId,
      tokenAddress: entry.token.address,
      balance: showBalance([entry]),
    })),
  }),
})
