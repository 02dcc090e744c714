import { type Chains, requireChain, requireToken } from '../chain/evm/chain.ts'
import { BelayError } from '../domain/errors.ts'
import { sum } from '../domain/money.ts'
import type { IntentRequest } from '../domain/request.ts'
import type { Output, QuoteContext } from './context.ts'

// An exact input is a max-out from one source, which is capped at the amount and must reach it.

export function checkExactInput(chains: Chains, request: IntentRequest, wanted: readonly Output[]): void {
  const { exactInput, account, recipient = account, calls, preClaimCalls } = request
  if (!exactInput) return
  const refuse = (field: string, message: string): never => {
    throw new BelayError('invalid-request', message, { field })
  }
  const chain = requireChain(chains, exactInput.chainId, 'exactInput.chainId')
  const token = requireToken(chain, exactInput.token, 'exactInput.tokenAddress')
  if (wanted.every(({ amount }) => amount !== undefined))
    refuse('tokenRequests', 'With an exact input, one token must be requested without an amount.')
  if (preClaimCalls.some((entry) => entry.chainId !== chain.id && entry.calls.length > 0))
    refuse('preClaimExecutions', `With an exact input, chain ${chain.id} is the only origin.`)
  if (recipient.address === account.address && calls.length === 0 && wanted.some((output) => output.token === token))
    refuse('exactInput', `${token.symbol} on chain ${chain.id} would only come back to the account.`)
}

export function requireWholeInput({ request: { exactInput }, origins, obstacles }: QuoteContext): void {
  if (!exactInput) return
  const { chainId, token, amount } = exactInput
  const available = sum(origins.flatMap(({ sources }) => sources.map((source) => source.available)))
  if (available >= amount) return
  const message = `The account can spend ${available} of ${token} on chain ${chainId}, and the exact input is ${amount}.`
  const context = { chainId, token, amount: `${amount}`, available: `${available}` }
  throw obstacles[0] ?? new BelayError('insufficient-balance', message, { field: 'exactInput.amount', context })
}
