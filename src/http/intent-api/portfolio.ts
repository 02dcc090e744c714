import { z } from 'zod'
import { parseChainId } from '../../domain/chain-id.ts'
import { limits, type SourceRule } from '../../domain/request.ts'
import { type PortfolioEntry, readPortfolio } from '../../routing/portfolio.ts'
import { queryList } from './collections.ts'
import { address, chainId, fromText, parseToken, queryFlag } from './fields.ts'
import { type Operation, operation } from './operation.ts'

const tokenOnChain = fromText(
  'a token, or a chain id and a token such as "8453:USDC"',
  (text): SourceRule | undefined => {
    const colon = text.lastIndexOf(':')
    const token = parseToken(text.slice(colon + 1))
    const chainId = parseChainId(text.slice(0, colon))
    if (token === undefined) return undefined
    return colon < 0 ? { token } : chainId === undefined ? undefined : { chainId, token }
  },
)

const query = z.object({
  chainIds: queryList(chainId, limits.sourceRules).optional().describe('Unknown chains are skipped.'),
  tokens: queryList(tokenOnChain, limits.sourceRules).optional(),
  filterEmpty: queryFlag.optional().describe('Leave out balances of zero.'),
})

/** One token's balances, a chain each. */
export type Holding = [PortfolioEntry, ...PortfolioEntry[]]

export function portfolioOperation<Entry extends z.ZodType>(view: {
  entry: Entry
  groupBy(entry: PortfolioEntry): string
  show(holding: Holding): z.output<Entry>
}): Operation {
  return operation({
    id: 'getPortfolio',
    method: 'get',
    path: '/accounts/{accountAddress}/portfolio',
    summary: "Read an account's balances on every chain",
    scope: 'read',
    params: z.object({ accountAddress: address }),
    query,
    reply: z.object({ portfolio: z.array(view.entry) }),
    async handle({ params, query }, { db, chains }) {
      const holdings = new Map<string, Holding>()
      for (const entry of await readPortfolio(db, chains, params.accountAddress, query)) {
        if (query.filterEmpty && entry.locked + entry.unlocked === 0n) continue
        const key = view.groupBy(entry)
        const earlier = holdings.get(key)
        holdings.set(key, earlier ? [...earlier, entry] : [entry])
      }
      return { portfolio: [...holdings.values()].map(view.show) }
    },
  })
}
