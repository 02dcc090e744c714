import { numberToHex, zeroAddress } from 'viem'
import { z } from 'zod'
import { BelayError } from '../../domain/errors.ts'
import { limits } from '../../domain/request.ts'
import { prepareCalls } from '../../wallet/prepare.ts'
import { quoteOperation, quoteRawCalls } from '../../wallet/quote.ts'
import type { Quote } from '../../wallet/swap.ts'
import { prepareUndelegation } from '../../wallet/undelegation.ts'
import { capabilities } from './capabilities.ts'
import { address, calls, chainId, flag, optional, quantity, signature, smallNumber, token } from './fields.ts'
import { type Method, method } from './method.ts'
import { toWire } from './prepared.ts'

const defaultSlippageBps = 50
const mostSlippageBps = 5000
const amount = optional(quantity(limits.amount, 1n))

const quoteParams = z
  .object({
    from: address,
    chainId,
    toChainId: optional(chainId),
    fromToken: token,
    toToken: token,
    fromAmount: amount,
    minimumToAmount: amount,
    slippage: optional(smallNumber(mostSlippageBps)),
    postCalls: calls,
    returnRawCalls: optional(flag),
    capabilities,
  })
  .refine(
    ({ fromAmount, minimumToAmount }) => (fromAmount === undefined) !== (minimumToAmount === undefined),
    'Give exactly one of fromAmount and minimumToAmount.',
  )

const requestQuote = method('write', quoteParams, async (input, { deps, params, subject: subjectOf }) => {
  const subject = subjectOf(input.chainId, input.from)
  const request = {
    ...input,
    exact: input.fromAmount === undefined ? 'output' : 'input',
    amount: input.fromAmount ?? input.minimumToAmount ?? 0n,
    toChainId: input.toChainId ?? input.chainId,
    slippageBps: input.slippage ?? defaultSlippageBps,
  } as const
  const head = (quote: Quote): object => ({
    quote: { ...quote, expiry: numberToHex(quote.expiry) },
    chainId: numberToHex(input.chainId),
  })
  if (input.returnRawCalls) {
    if (Object.values(input.capabilities).some((value) => value !== undefined))
      throw new BelayError('unsupported-option', 'Raw calls cannot have capabilities.', { field: 'capabilities' })
    const raw = await quoteRawCalls(deps, subject, request)
    return { ...head(raw.quote), rawCalls: true, calls: raw.calls }
  }
  const { quote, prepared } = await quoteOperation(deps, subject, request, input.capabilities)
  const callId = prepared.type === 'operation' && request.toChainId !== input.chainId ? prepared.id : undefined
  return { ...head(quote), rawCalls: false, callId, ...toWire(subject, prepared, params[0]) }
})

const prepareParams = z.object({
  from: address,
  chainId,
  calls,
  capabilities,
  paymasterPermitSignature: optional(signature),
})

const prepare = method('write', prepareParams, async (input, { deps, params, subject: subjectOf }) => {
  const subject = subjectOf(input.chainId, input.from)
  const wanted = { ...input.capabilities, permitSignature: input.paymasterPermitSignature }
  const undelegates = wanted.delegation === zeroAddress
  if (undelegates && input.calls.length > 0)
    throw new BelayError('invalid-request', 'An undelegation cannot have calls.', { field: 'calls' })
  const prepared = undelegates
    ? await prepareUndelegation(deps, subject, wanted)
    : await prepareCalls(deps, subject, input.calls, wanted)
  return toWire(subject, prepared, params[0])
})

export const prepareMethods: Record<string, Method> = {
  wallet_requestQuote_v0: requestQuote,
  wallet_prepareCalls: prepare,
}
