import { type Chain, type Chains, findToken, requireChain, requireToken } from '../chain/evm/chain.ts'
import type { TokenConfig } from '../config/chain.ts'
import { BelayError } from '../domain/errors.ts'
import { max, maxUint256 } from '../domain/money.ts'
import type { IntentRequest, SourceFilter, SourceRule } from '../domain/request.ts'

/** The tokens that may be spent on one chain, each with the most that may be spent of it. */
export type Spendable = { chain: Chain; caps: Map<TokenConfig, bigint> }

function matches(rule: SourceRule, chain: Chain, token: TokenConfig): boolean {
  return (rule.chainId ?? chain.id) === chain.id && (rule.token === undefined || findToken(chain, rule.token) === token)
}

export function isDenied(filter: SourceFilter, chain: Chain, token: TokenConfig): boolean {
  return filter.deny.some((rule) => matches(rule, chain, token))
}

/** A cap holds even where a broader rule allows the token too. */
function listedCap({ sources, feeToken }: IntentRequest, chain: Chain, token: TokenConfig): bigint | undefined {
  if (isDenied(sources, chain, token) || (feeToken !== undefined && findToken(chain, feeToken) !== token))
    return undefined
  const rules = sources.allow?.filter((rule) => matches(rule, chain, token)) ?? [{}]
  const caps = rules.flatMap((rule) => rule.cap ?? [])
  if (rules.length === 0) return undefined
  return caps.length > 0 ? caps.reduce(max) : maxUint256
}

function capOf(request: IntentRequest, chain: Chain, token: TokenConfig): bigint | undefined {
  const [cap, { exactInput }] = [listedCap(request, chain, token), request]
  if (!exactInput || cap === undefined) return cap
  return matches(exactInput, chain, token) && cap >= exactInput.amount ? exactInput.amount : undefined
}

function explainNothingAllowed(chains: Chains, { sources, feeToken, exactInput }: IntentRequest): BelayError {
  const field = 'accountAccessList'
  if (exactInput)
    return new BelayError('invalid-request', 'The access list or the fee token does not let all of it be spent.', {
      field: 'exactInput',
    })
  for (const { chainId, token } of sources.allow ?? []) {
    const candidates = chainId === undefined ? [...chains.values()] : [requireChain(chains, chainId, field)]
    const [first] = candidates
    if (token !== undefined && first && !candidates.some((chain) => findToken(chain, token)))
      requireToken(first, token, field)
  }
  if (feeToken === undefined)
    return new BelayError('invalid-request', 'The access list leaves no token to pay with.', { field })
  return new BelayError('unsupported-option', `${feeToken} is not among the tokens that may be spent.`, {
    field: 'options.feeToken',
  })
}

/** Clients list every chain that they know, so unknown entries are an error only when nothing else is left. */
export function spendableTokens(chains: Chains, request: IntentRequest): Spendable[] {
  const spendable = [...chains.values()].flatMap((chain) => {
    const caps = new Map<TokenConfig, bigint>()
    for (const token of chain.config.tokens) {
      const cap = capOf(request, chain, token)
      if (cap !== undefined) caps.set(token, cap)
    }
    return caps.size > 0 ? [{ chain, caps }] : []
  })
  if (spendable.length === 0) throw explainNothingAllowed(chains, request)
  return spendable
}
