import { z } from 'zod'
import { limits, type SourceFilter, type SourceRule } from '../../domain/request.ts'
import { eitherShape, entriesOf, listOf } from './collections.ts'
import { chainId, optional, token, uint256 } from './fields.ts'

const most = limits.sourceRules

export const amountsByChain = entriesOf(chainId, entriesOf(token, uint256, most), most).transform((chains) =>
  chains.flatMap(([chainId, tokens]) => tokens.map(([token, amount]) => ({ chainId, token, amount }))),
)

const tokensByChain = entriesOf(chainId, listOf(token, most), most).transform((chains): SourceRule[] =>
  chains.flatMap(([chainId, tokens]) => tokens.map((token) => ({ chainId, token }))),
)

const selection = z.object({
  chainIds: optional(listOf(chainId, most)),
  tokens: optional(listOf(token, most)),
  chainTokens: optional(tokensByChain).describe('Tokens by chain id.'),
})

type Selection = z.output<typeof selection>

/** `chainIds` and `tokens` narrow each other. A chain's own list of tokens is not widened by its id in `chainIds`. */
function allowed({ chainIds, tokens, chainTokens = [] }: Selection): SourceRule[] | undefined {
  if (!chainIds && !tokens) return undefined
  const listed = new Set(chainTokens.map((rule) => rule.chainId))
  return (chainIds?.filter((id) => !listed.has(id)) ?? [undefined]).flatMap((chainId) =>
    (tokens ?? [undefined]).map((token) => ({ chainId, token })),
  )
}

/** Each field removes sources on its own, so that nothing a client named is spent. */
function denied({ chainIds = [], tokens = [], chainTokens = [] }: Partial<Selection> = {}): SourceRule[] {
  return [...chainIds.map((chainId) => ({ chainId })), ...tokens.map((token) => ({ token })), ...chainTokens]
}

const asObject = selection.extend({
  chainTokenAmounts: optional(amountsByChain).describe('The most that may be spent, by chain id and token.'),
  exclude: optional(selection),
})

const asArray = listOf(z.object({ chainId, tokenAddress: token, amount: uint256.optional() }), most)

/** `capsAndExcludes` is the shape in which Belay's own client sends the list. */
type AccessList = SourceFilter & { capsAndExcludes?: boolean }

export const accessList = eitherShape(asObject, asArray, 'an object or an array of {chainId, tokenAddress}').transform(
  (list): AccessList => {
    if (Array.isArray(list))
      return {
        allow: list.map((entry) => ({ chainId: entry.chainId, token: entry.tokenAddress, cap: entry.amount })),
        deny: [],
      }
    const capped = list.chainTokenAmounts?.map(({ amount, ...source }): SourceRule => ({ ...source, cap: amount }))
    const groups = [allowed(list), list.chainTokens, capped].filter((rules) => rules !== undefined)
    const capsAndExcludes = groups[0] === capped && capped !== undefined && list.exclude?.chainTokens !== undefined
    return { allow: groups.length > 0 ? groups.flat() : undefined, deny: denied(list.exclude), capsAndExcludes }
  },
)
