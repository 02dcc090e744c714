import type { Address } from 'viem'
import type { TokenConfig } from '../config/chain.ts'
import { evmAddress, nativeToken, permit2Address } from '../domain/address.ts'
import { max, maxUint256 } from '../domain/money.ts'
import type { Call, TokenAmount } from '../domain/order.ts'
import type { Requirement, SetupMessage } from '../domain/route.ts'
import { approveCall, wrapCall } from '../domain/token-calls.ts'
import { tokenPermit } from '../domain/token-permit.ts'
import type { PermitState, QuoteContext } from './context.ts'
import type { Input } from './layer.ts'
import type { Work } from './market.ts'
import { noWork, times, total, work } from './work.ts'

/** Some tokens refuse to change an allowance that is not zero. */
export function approvalCalls(token: TokenConfig, spender: Address, amount: bigint): Call[] {
  return (token.resetApproval ? [0n, amount] : [amount]).map((value) => approveCall(token.address, spender, value))
}

/** What stands between an input and Permit2's pull, and who does it. */
export type Preparation = {
  /** For the payer to do before submitting. */
  requirements: Requirement[]
  /** For the account to run in the claim. */
  calls: Call[]
  wrappedOnOpen?: TokenAmount
}

function missingFor({ source, amount }: Input): { wrap: bigint; approve: boolean; permit?: PermitState } {
  const wrap = max(0n, amount - source.held)
  return source.allowance < amount ? { wrap, approve: !source.permit, permit: source.permit } : { wrap, approve: false }
}

function approvalOf({ source: { origin, token }, amount }: Input): Requirement {
  return { type: 'approval', chainId: origin.market.chain.id, token: token.address, amount, spender: permit2Address }
}

export function preparationOf(context: QuoteContext, input: Input): Preparation {
  const { origin, token } = input.source
  const { wrap, approve } = missingFor(input)
  const wrappedOnOpen = wrap > 0n ? { token: token.address, amount: wrap } : undefined
  if (context.request.selfPreparing) return { requirements: [], calls: [], wrappedOnOpen }
  if (origin.runsCalls) {
    const calls = [
      ...(wrap > 0n ? [wrapCall(token.address, wrap)] : []),
      ...(approve ? approvalCalls(token, permit2Address, maxUint256) : []),
    ]
    return { requirements: [], calls, wrappedOnOpen }
  }
  const chainId = origin.market.chain.id
  const requirements: Requirement[] = []
  if (wrap > 0n) requirements.push({ type: 'wrap', chainId, token: nativeToken, amount: wrap })
  if (approve) requirements.push(approvalOf(input))
  return { requirements, calls: [] }
}

/**
 * The permit that an input needs, if it needs one. It is unlimited, as an approval is: a permit replaces the allowance,
 * and open intents count on that.
 */
export function permitMessages({ request }: QuoteContext, input: Input, deadline: bigint): SetupMessage[] {
  const { permit } = missingFor(input)
  if (!permit) return []
  const { domain, nonce } = permit
  const owner = evmAddress(request.account.address)
  const typedData = tokenPermit(domain, { owner, spender: permit2Address, value: maxUint256, nonce, deadline })
  return [{ kind: 'permit', chainId: domain.chainId, typedData, approval: approvalOf(input) }]
}

export function permitWork(input: Input): Work {
  return missingFor(input).permit ? work.tokenPermit : noWork
}

/** The work of preparing an input: in the solver's claim, or in transactions of the payer's own. */
export function preparationWork(context: QuoteContext, input: Input): { solver: Work; payer: Work } {
  const { wrap, approve } = missingFor(input)
  const steps = context.request.selfPreparing ? 0 : Number(wrap > 0n) + Number(approve)
  const needed = times(steps, work.preparation)
  if (steps > 0 && input.source.origin.runsCalls)
    return { solver: total(input.source.origin.executorWork, needed), payer: noWork }
  return { solver: permitWork(input), payer: needed }
}
