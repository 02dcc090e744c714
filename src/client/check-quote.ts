import { type Address, keccak256 } from 'viem'
import { canonicalToken, lower, permit2Address } from '../domain/address.ts'
import { withArrivedAmount } from '../domain/arrived-amount.ts'
import { contractVersions } from '../domain/contract-version.ts'
import { maxUint256, sum } from '../domain/money.ts'
import { type Call, type Mandate, runsAsAccount, type SettlementLayer, type Terms } from '../domain/order.ts'
import { approveCall, wrapCall } from '../domain/token-calls.ts'
import type { TokenPermit } from '../domain/token-permit.ts'
import { fillIdOf } from '../protocol/v1/order/fill-id.ts'
import { decodeTerms } from '../protocol/v1/order/terms.ts'
import { arbitersByVersion } from './arbiters.ts'
import { UnsafeQuoteError } from './errors.ts'
import { type Permit, readPermit } from './read-permit.ts'
import { isTokenPermit, readTokenPermit } from './read-token-permit.ts'
import type { IntentParameters, QuotedRoute, Spend } from './types.ts'

/** What the caller accepts beyond the intent itself. */
export type Trust = {
  /** The spender of each acceptable layer. The default is Belay's own contracts, in the version asked for or else in any. */
  arbiters?: Partial<Record<SettlementLayer, Address>>
  /** Who may vouch for a fill, and how many must. Without it, the server chooses. */
  attestation?: { attesters: Address[]; threshold: number }
  /** The longest that a signature may stay valid or funds stay locked. The default is two days. */
  maxLockSeconds?: number
}

const defaultLockSeconds = 2 * 86_400

function demand(condition: boolean, problem: string): asserts condition {
  if (!condition) throw new UnsafeQuoteError(`The quote ${problem}.`)
}

function sameCall(a: Call, b: Call | undefined): boolean {
  return a.to === b?.to && a.value === b.value && a.data === b.data
}

export function spendFor(intent: IntentParameters, chainId: number, token: Address): Spend | undefined {
  return intent.maxSpend.find((spend) => spend.chainId === chainId && lower(spend.token) === token)
}

function checkDelivery({ target, destOps }: Mandate, terms: Terms, payer: Address, intent: IntentParameters): void {
  demand(target.targetChain === BigInt(intent.destinationChainId), `delivers on chain ${target.targetChain}`)
  demand(target.recipient === lower(intent.recipient ?? payer), `delivers to ${target.recipient}`)
  demand(target.tokenOut.length === intent.outputs.length, 'delivers other tokens than those requested')
  intent.outputs.forEach((output, index) => {
    const { token, amount = 0n } = target.tokenOut[index] ?? {}
    demand(token === canonicalToken(output.token), `delivers ${token} in place of ${output.token}`)
    demand(amount >= ('amount' in output ? output.amount : output.minAmount), `delivers only ${amount} of ${token}`)
  })
  const asked = (intent.calls ?? []).map(({ to, value = 0n, data = '0x' }) => ({
    to: lower(to),
    value,
    data: lower(data),
  }))
  const arrived = target.tokenOut[intent.outputs.findIndex((output) => !('amount' in output))]
  const calls = arrived ? withArrivedAmount(asked, arrived.amount) : asked
  demand(
    destOps.ops.length === calls.length && calls.every((call, index) => sameCall(call, destOps.ops[index])),
    'has other calls than those requested',
  )
  if (calls.length === 0) return
  demand((intent.accountType ?? 'EOA') !== 'EOA' || !runsAsAccount(destOps), 'runs the calls as the account')
  demand(
    (intent.sweepTokens ?? []).every((token) => terms.sweepTokens.includes(canonicalToken(token))),
    'leaves out a token to sweep',
  )
}

function checkPayment({ chainId, order }: Permit, intent: IntentParameters): void {
  const preparations = order.inputs.flatMap(({ token }) => {
    const spend = spendFor(intent, chainId, token)
    const taken = sum(order.inputs.map((input) => (input.token === token ? input.amount : 0n)))
    demand(spend !== undefined, `spends ${token} on chain ${chainId}, which is not in maxSpend`)
    demand(taken <= spend.amount, `spends ${taken} of ${token} on chain ${chainId}, which is over maxSpend`)
    const wrap = order.mandate.originOps.ops.find(
      ({ to, value }) => spend.wrap && to === token && value > 0n && value <= taken,
    )
    return [
      approveCall(token, permit2Address, 0n),
      approveCall(token, permit2Address, maxUint256),
      ...(wrap ? [wrapCall(token, wrap.value)] : []),
    ]
  })
  for (const call of order.mandate.originOps.ops) {
    const index = preparations.findIndex((allowed) => sameCall(call, allowed))
    demand(
      index >= 0,
      `has the account call ${call.to} on chain ${chainId}, for more than wrapping and approving Permit2`,
    )
    preparations.splice(index, 1)
  }
}

function checkExactSpend(permits: Permit[], { maxSpend }: IntentParameters): void {
  const exact = maxSpend.filter((spend) => spend.exact)
  const inputs = permits.flatMap(({ chainId, order }) => order.inputs.map((input) => ({ chainId, ...input })))
  for (const { chainId, token, amount } of exact) {
    const [input, ...others] = inputs
    demand(
      others.length === 0 && input?.chainId === chainId && input.token === lower(token) && input.amount === amount,
      `does not spend exactly ${amount} of ${token} on chain ${chainId}`,
    )
  }
}

function checkTerms({ spender, order }: Permit, terms: Terms, { options }: IntentParameters, trust: Trust): void {
  const versions = contractVersions.filter((version) => version === (options?.contractVersion ?? version))
  const accepted = trust.arbiters ? [trust.arbiters] : versions.map((version) => arbitersByVersion[version])
  demand(
    accepted.some((arbiters) => arbiters[terms.layer]?.toLowerCase() === spender),
    `lets the unknown contract ${spender} take the funds`,
  )
  const latest = Date.now() / 1000 + (trust.maxLockSeconds ?? defaultLockSeconds)
  demand(
    [terms.refundAfter, order.deadline, order.mandate.target.fillExpiry].every((time) => time <= latest),
    'stays valid, or locks the funds, for too long',
  )
  if (!trust.attestation || terms.layer !== 'INVENTORY') return
  const trusted = trust.attestation.attesters.map(lower)
  demand(
    terms.threshold >= trust.attestation.threshold && terms.attesters.every((attester) => trusted.includes(attester)),
    'names other attesters, or too few',
  )
}

/** A permit may do no more than the approval that it replaces. */
function checkTokenPermit({ domain, message }: TokenPermit, orders: Permit[]): void {
  const { chainId, verifyingContract: token } = domain
  const order = orders.find((entry) => entry.chainId === chainId)?.order
  const input = order?.inputs.find((entry) => entry.token === token)
  demand(
    order !== undefined && input !== undefined,
    `has a permit for ${token} on chain ${chainId}, which it does not spend`,
  )
  demand(message.spender === permit2Address, `has a permit that lets ${message.spender} take ${token}`)
  demand(message.value >= input.amount, `has a permit for only ${message.value} of ${token}`)
  demand(message.deadline <= order.deadline, 'has a permit that stays valid for longer than its order')
}

/** What to sign for a route. The signatures go to the server in this order. */
export type SignData = { tokenPermits: TokenPermit[]; orders: Permit[] }

/** The messages to sign for a route. Throws `UnsafeQuoteError` unless they say what the caller asked for. */
export function checkSignData(
  route: QuotedRoute,
  payer: Address,
  intent: IntentParameters,
  trust: Trust = {},
): SignData {
  const { origin } = route.signData
  const firstOrder = Math.max(
    0,
    origin.findIndex((typedData) => !isTokenPermit(typedData)),
  )
  const tokenPermits = origin.slice(0, firstOrder).map((typedData) => readTokenPermit(typedData, lower(payer)))
  const permits = origin
    .slice(firstOrder)
    .map((typedData) => readPermit(typedData, lower(payer), route.qualifier?.encodedVal))
  const terms = decodeTerms(route.qualifier?.encodedVal)
  demand(terms !== undefined, 'has terms that cannot be read')
  demand(permits.length > 0, 'has nothing to sign')
  demand(new Set(permits.map(({ chainId }) => chainId)).size === permits.length, 'asks for two signatures on one chain')
  demand(
    new Set(permits.map(({ order }) => fillIdOf({ ...order, ...order.mandate }, keccak256))).size === 1,
    'asks for signatures over different deliveries',
  )
  checkExactSpend(permits, intent)
  for (const permit of permits) {
    demand(permit.order.nonce.toString() === route.intentId, 'has an id that is not its nonce')
    checkDelivery(permit.order.mandate, terms, payer, intent)
    checkPayment(permit, intent)
    checkTerms(permit, terms, intent, trust)
  }
  const permitted = new Set(tokenPermits.map(({ domain }) => `${domain.chainId} ${domain.verifyingContract}`))
  demand(permitted.size === tokenPermits.length, 'has two permits for one token')
  demand(permitted.size === 0 || intent.options?.tokenPermits !== 'never', 'has a permit, which was ruled out')
  for (const permit of tokenPermits) checkTokenPermit(permit, permits)
  return { tokenPermits, orders: permits }
}

/** As `checkSignData`, for a payer who approves by transaction and so signs only the orders. */
export function checkQuote(route: QuotedRoute, payer: Address, intent: IntentParameters, trust: Trust = {}): Permit[] {
  return checkSignData(route, payer, intent, trust).orders
}
