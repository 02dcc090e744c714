import type { Address } from 'viem'
import { requireChain, requireToken } from '../chain/evm/chain.ts'
import { BelayError } from '../domain/errors.ts'
import type { Call } from '../domain/order.ts'
import { refuseIfPaused } from '../store/pause.ts'
import type { SwapAmount } from '../venues/uniswap-v3/swaps.ts'
import { deploymentFor } from './accounts.ts'
import type { Capabilities } from './capabilities.ts'
import { planCrosschainSwap } from './crosschain.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { callsMade, encodeCalls, placeholderSignature } from './operation.ts'
import { checkCallSizes, type Prepared, prepareOperation } from './prepare.ts'
import { readSenderView } from './sender-view.ts'
import { type Batch, simulateOperation } from './simulate.ts'
import { planSwap, type Quote } from './swap.ts'

export type QuoteRequest = SwapAmount & {
  fromToken: Address
  toToken: Address
  toChainId: number
  slippageBps: number
  postCalls: Call[]
}

async function planQuote(
  deps: WalletDeps,
  subject: Subject,
  request: QuoteRequest,
): Promise<Batch & Awaited<ReturnType<typeof planSwap>>> {
  const { chain } = subject
  const destination = requireChain(deps.chains, request.toChainId, 'toChainId')
  const from = requireToken(chain, request.fromToken, 'fromToken')
  const to = requireToken(destination, request.toToken, 'toToken')
  const order = { ...request, from, to, postCalls: callsMade(request.postCalls) }
  checkCallSizes(request.postCalls, 'postCalls')
  await refuseIfPaused(deps.db)
  const swap = await (destination === chain ? planSwap : planCrosschainSwap)(deps, subject, order)
  const calls = swap.route ? swap.calls : [...swap.calls, ...request.postCalls]
  const names = { field: 'postCalls', start: swap.calls.length }
  return { ...swap, calls, names, swap: { token: from.address, amount: swap.quote.fromAmount } }
}

/** A swap and the calls after it, as one operation. */
export async function quoteOperation(
  deps: WalletDeps,
  subject: Subject,
  request: QuoteRequest,
  capabilities: Capabilities,
): Promise<{ quote: Quote; prepared: Prepared }> {
  const [{ quote, ...callRequest }, view] = await Promise.all([
    planQuote(deps, subject, request),
    readSenderView(deps, subject, capabilities),
  ])
  return { quote, prepared: await prepareOperation(deps, view, { ...callRequest, expiry: quote.expiry }) }
}

/** The same calls for an account to send by itself, in order. */
export async function quoteRawCalls(
  deps: WalletDeps,
  subject: Subject,
  request: QuoteRequest,
): Promise<{ quote: Quote; calls: Call[] }> {
  const { chain, sender } = subject
  if (request.toChainId !== chain.id) {
    const message = 'A swap across chains must be sent through this server. A plain EOA can use the intent API.'
    throw new BelayError('unsupported-option', message, { field: 'returnRawCalls' })
  }
  const { quote, calls, names } = await planQuote(deps, subject, request)
  const noGas = { callGasLimit: 0n, verificationGasLimit: 0n, preVerificationGas: 0n }
  const noFees = { maxFeePerGas: 0n, maxPriorityFeePerGas: 0n }
  const deployment = await deploymentFor(deps, subject)
  const callData = encodeCalls(deployment.wallet, calls, undefined)
  const operation = { sender, nonce: 0n, callData, signature: placeholderSignature, ...noGas, ...noFees }
  await simulateOperation(deps, { deployment, operation, calls, names, delegates: true })
  return { quote, calls: callsMade(calls) }
}
