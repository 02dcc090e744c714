import { allowanceRead, toAmount } from '../chain/evm/balances.ts'
import { type Chain, type Chains, requireChain } from '../chain/evm/chain.ts'
import { readMerged } from '../chain/evm/merged-reads.ts'
import { finalitySeconds } from '../config/refund-delay.ts'
import { evmAddress, nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import { escrowLayers } from '../domain/layer.ts'
import type { IntentRequest } from '../domain/request.ts'
import { evmAmount, type OriginPlan, type Requirement, type Route } from '../domain/route.ts'
import { routeFillId } from '../protocol/orders.ts'
import type { Database } from '../store/database.ts'
import { awaitPayment } from '../store/payments.ts'
import { spendableTokens } from './access-list.ts'
import { allowsLayer } from './layer.ts'

/** The first version whose escrow takes the native coin. */
const takesCoinFrom = 2

function refuse(field: string, why: string): never {
  throw new BelayError('unsupported-option', `With payByTransaction, ${why}.`, { field })
}

/** The request as the planners must see it, and the chain that it is paid on. */
function narrowed(chains: Chains, request: IntentRequest): { request: IntentRequest; chain: Chain } {
  const { account, recipient = account, sources } = request
  const [source, ...others] = spendableTokens(chains, request)
  if (!source || others.length > 0 || source.caps.size > 1)
    refuse('accountAccessList', 'the access list or the exact input must name one token on one chain')
  const { chain, caps } = source
  if (chain.id === request.destinationChainId) refuse('destinationChainId', 'the payment must come from another chain')
  if (!escrowLayers.some((layer) => allowsLayer(request.layers, layer)))
    refuse('options.settlementLayers', `the layer is ${escrowLayers.join(' or ')}`)
  if (account.setupOps.length + account.delegations.length > 0) refuse('account', 'Belay cannot set the account up')
  if (request.preClaimCalls.some(({ calls }) => calls.length > 0))
    refuse('preClaimExecutions', 'no calls run before the payment')
  if (account.type === 'modular' && recipient.address === account.address && request.calls.length > 0)
    refuse('destinationExecutions', 'calls cannot run as the account, which signs nothing')
  if (request.customDeadline !== undefined) refuse('options.customDeadline', "the deadline is the server's")

  const isCoin = [...caps.keys()].some(({ address }) => address === nativeToken)
  const contractVersion = request.contractVersion ?? (isCoin ? takesCoinFrom : undefined)
  if (isCoin && contractVersion !== undefined && contractVersion < takesCoinFrom)
    refuse('options.contractVersion', `the native coin needs version ${takesCoinFrom} of the contracts`)
  // The coin is sent whole, so what is already wrapped cannot count toward it.
  const deny = isCoin ? [...sources.deny, { chainId: chain.id, token: chain.config.wrappedNative }] : sources.deny
  return {
    chain,
    request: {
      ...request,
      contractVersion,
      sources: { ...sources, deny },
      layers: { include: escrowLayers },
      tokenPermits: 'never',
      installMessages: undefined,
      selfPreparing: { gas: 0n, opensEscrow: true },
    },
  }
}

async function missingApprovals(chain: Chain, route: Route, origin: OriginPlan): Promise<Requirement[]> {
  const [input] = origin.inputs.map(evmAmount)
  if (!input) refuse('options.payByTransaction', 'there must be something to pay')
  if (origin.wrappedOnOpen) return []
  const spender = evmAddress(origin.arbiter)
  const read = allowanceRead(input.token, evmAddress(route.account.address), spender)
  const allowance = toAmount((await readMerged(chain, [read])).of(read))
  return allowance < input.amount ? [{ type: 'approval', chainId: chain.id, ...input, spender }] : []
}

/** The best route whose escrow the payer opens by one transaction. It waits on disk, and holds no inventory. */
export async function quotePayment(
  { db, chains }: { db: Database; chains: Chains },
  asked: IntentRequest,
  plan: (request: IntentRequest) => Promise<Route[]>,
): Promise<Route> {
  const { request, chain } = narrowed(chains, asked)
  const [[best], head] = await Promise.all([plan(request), chain.heads.current()])
  const origin = best?.origins[0]
  if (!best || !origin) throw new Error('The router gave no route.')
  const fillSeconds = requireChain(chains, best.destination.chainId).config.blockTimeMs / 1000
  const route: Route = {
    ...best,
    paidByTransaction: true,
    requirements: await missingApprovals(chain, best, origin),
    estimatedFillSeconds: Math.max(best.estimatedFillSeconds, Math.ceil(finalitySeconds(chain.config) + fillSeconds)),
  }
  await awaitPayment(db, {
    fillId: routeFillId(route),
    projectId: route.projectId,
    chainId: chain.id,
    contractVersion: route.contractVersion,
    // A reorg can put the payment below today's head.
    fromBlock: Math.max(0, head.number - chain.config.finalityDepth),
    deadline: Number(route.deadline),
    route,
  })
  return route
}
