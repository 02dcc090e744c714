import type { Address } from 'viem'
import { type Chains, findToken } from '../chain/evm/chain.ts'
import type { TokenConfig } from '../config/chain.ts'
import { max } from '../domain/money.ts'
import type { SourceRule } from '../domain/request.ts'
import type { Reader } from '../store/database.ts'
import { readHoldingsOf } from './market.ts'

/** `locked` is reserved by open intents and has not left the account yet. */
export type PortfolioEntry = { chainId: number; token: TokenConfig; unlocked: bigint; locked: bigint }

export type PortfolioFilter = { chainIds?: number[]; tokens?: SourceRule[] }

/** An account's allowlisted tokens, empty balances included. Unknown chains and tokens in the filter match nothing. */
export async function readPortfolio(
  db: Reader,
  chains: Chains,
  account: Address,
  filter: PortfolioFilter,
): Promise<PortfolioEntry[]> {
  const reads = [...chains.values()]
    .filter((chain) => filter.chainIds?.includes(chain.id) ?? true)
    .map(async (chain) => {
      const wanted = filter.tokens?.filter((rule) => (rule.chainId ?? chain.id) === chain.id)
      const tokens = chain.config.tokens.filter(
        (token) => wanted?.some((rule) => rule.token === undefined || findToken(chain, rule.token) === token) ?? true,
      )
      if (tokens.length === 0) return []
      const holdings = await readHoldingsOf(db, chain, account, tokens)
      return tokens.map((token) => {
        const unlocked = max(0n, holdings.free(token.address))
        return { chainId: chain.id, token, unlocked, locked: holdings.balance(token.address) - unlocked }
      })
    })
  return (await Promise.all(reads)).flat()
}
