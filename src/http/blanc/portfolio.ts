import { z } from 'zod'
import { portfolioOperation } from '../intent-api/portfolio.ts'
import { addressText, digits } from '../intent-api/replies.ts'
import { caip2 } from './chain-style.ts'

const balance = z.object({
  chainId: caip2.schema,
  address: addressText,
  decimals: z.int(),
  amount: digits.describe('The balance on the chain.'),
  reserved: digits.describe('The part of it that open intents are about to take.'),
})

export const portfolio = portfolioOperation({
  entry: z.object({ symbol: z.string(), chains: z.array(balance) }),
  groupBy: ({ token }) => token.symbol,
  show: (holding) => ({
    symbol: holding[0].token.symbol,
    chains: holding.map(({ chainId, token, locked, unlocked }) => ({
      chainId: caip2.show(chainId),
      address: token.address,
      decimals: token.decimals,
      amount: (locked + unlocked).toString(),
      reserved: locked.toString(),
    })),
  }),
})
