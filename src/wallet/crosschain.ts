import { requireToken } from '../chain/evm/chain.ts'
import { evmAddress, nativeToken } from '../domain/address.ts'
import { asBelayError, BelayError } from '../domain/errors.ts'
import { escrowLayers } from '../domain/layer.ts'
import type { Call } from '../domain/order.ts'
import type { IntentRequest } from '../domain/request.ts'
import { orderOf } from '../domain/route.ts'
import { wrapCall } from '../domain/token-calls.ts'
import type { Deployment } from '../protocol/deployment.ts'
import { readHoldingsOf } from '../routing/market.ts'
import { approvalCalls } from '../routing/preparation.ts'
import { deploymentFor } from './accounts.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { lowBalance, type PlannedSwap, type SwapOrder } from './swap.ts'

export type CrosschainOrder = SwapOrder & { toChainId: number; postCalls: Call[] }

function intentRequest(
  { projectId, chain, sender }: Subject,
  { version }: Deployment,
  order: CrosschainOrder,
): IntentRequest {
  const { from, to, exact, amount } = order
  const source = { chainId: chain.id, token: from.address, cap: exact === 'input' ? amount : undefined }
  // Allowing the native coin would otherwise spend the wrapped token too.
  const deny = from.address === nativeToken ? [{ chainId: chain.id, token: chain.config.wrappedNative }] : []
  return {
    projectId,
    account: { address: sender, type: 'eoa', setupOps: [], delegations: [] },
    destinationChainId: order.toChainId,
    outputs: [{ token: to.address, amount: exact === 'output' ? amount : undefined }],
    calls: order.postCalls,
    sweepTokens: [],
    preClaimCalls: [],
    sources: { allow: [source], deny },
    auxiliaryFunds: [],
    layers: { include: escrowLayers },
    selfPreparing: { gas: 0n, opensEscrow: true, contractVersion: version },
  }
}

/** The router names the fields of an intent, which a swap does not have. */
export function inSwapTerms(error: unknown): never {
  const known = asBelayError(error)
  if (!known) throw error
  const field = known.field?.startsWith('destination') ? 'postCalls' : undefined
  throw new BelayError(known.code, known.message, { field, context: known.context, cause: known.cause })
}

/** An intent whose escrow the account opens by its own calls. */
export async function planCrosschainSwap(
  deps: WalletDeps,
  subject: Subject,
  order: CrosschainOrder,
): Promise<PlannedSwap> {
  const { chain, sender } = subject
  const { from, exact, amount } = order
  if (exact === 'input') {
    const free = (await readHoldingsOf(deps.db, chain, sender, [from])).free(from.address)
    if (free < amount) throw lowBalance(from, free, amount)
  }
  const deployment = await deploymentFor(deps, subject)
  const [route] = await deps.router.plan(intentRequest(subject, deployment, order)).catch(inSwapTerms)
  const [origin, output] = [route?.origins[0], route?.target.tokenOut[0]]
  const input = origin?.inputs[0]
  if (!route || !origin || !input || !output) throw new BelayError('no-route', 'No route serves this swap.')
  if (exact === 'input' && input.amount !== amount) throw lowBalance(from, input.amount, amount)

  const calls = [
    ...(origin.wrappedOnOpen ? [wrapCall(evmAddress(input.token), origin.wrappedOnOpen.amount)] : []),
    ...approvalCalls(requireToken(chain, input.token), evmAddress(origin.arbiter), input.amount),
    deployment.openAsPayer(orderOf(route, origin)),
  ]
  const expiry = Math.floor(route.expiresAt / 1000)
  return { quote: { fromAmount: input.amount, minimumToAmount: output.amount, expiry }, calls, route }
}
