import { size } from 'viem'
import { type Chain, type Chains, requireChain, requireToken } from '../chain/evm/chain.ts'
import type { TokenConfig } from '../config/chain.ts'
import { usesArrivedAmount } from '../domain/arrived-amount.ts'
import { BelayError } from '../domain/errors.ts'
import { type IntentRequest, limits, onlyDeploys } from '../domain/request.ts'
import { refuseUnsafeRecipient } from '../protocol/unsafe-recipients.ts'
import { checkVersion } from './contract-version.ts'
import { checkExactInput } from './exact-input.ts'

export type Wanted = { token: TokenConfig; amount: bigint | undefined }

function refuseIf(condition: boolean, field: string, message: string, context?: Record<string, unknown>): void {
  if (condition) throw new BelayError('invalid-request', message, { field, context })
}

function checkSizes(request: IntentRequest): void {
  const { account, recipient, preClaimCalls, sources } = request
  const counted: [field: string, count: number, limit: number][] = [
    ['tokenRequests', request.outputs.length, limits.outputs],
    ['destinationExecutions', request.calls.length, limits.destinationCalls],
    ['preClaimExecutions', preClaimCalls.length, limits.preClaimChains],
    [
      'preClaimExecutions',
      Math.max(0, ...preClaimCalls.map(({ calls }) => calls.length)),
      limits.preClaimCallsPerChain,
    ],
    ['account.setupOps', account.setupOps.length, limits.setupOps],
    ['recipient.setupOps', recipient?.setupOps.length ?? 0, limits.setupOps],
    ['options.executionTokensReceived', request.sweepTokens.length, limits.sweepTokens],
    ['accountAccessList', (sources.allow?.length ?? 0) + sources.deny.length, limits.sourceRules],
    ['options.auxiliaryFunds', request.auxiliaryFunds.length, limits.sourceRules],
  ]
  for (const [field, count, limit] of counted)
    refuseIf(count > limit, field, `It has ${count} entries, and the limit is ${limit}.`)
  const calls = [
    request.calls,
    account.setupOps,
    recipient?.setupOps ?? [],
    ...preClaimCalls.map((entry) => entry.calls),
  ].flat()
  const bytes = calls.reduce((sum, call) => sum + size(call.data), 0)
  refuseIf(
    bytes > limits.calldataBytes,
    'destinationExecutions',
    `The calls hold ${bytes} bytes, and the limit is ${limits.calldataBytes}.`,
  )
  refuseIf((request.callGasLimit ?? 0n) > limits.callGas, 'destinationGasLimit', `The limit is ${limits.callGas} gas.`)
}

function checkOutputs(destination: Chain, request: IntentRequest): Wanted[] {
  const wanted = request.outputs.map(({ token, amount }, index) => {
    const outOfRange = amount !== undefined && (amount <= 0n || amount > limits.amount)
    refuseIf(outOfRange, `tokenRequests[${index}].amount`, 'An amount must be above zero and below 2^128.')
    return { token: requireToken(destination, token, `tokenRequests[${index}].tokenAddress`), amount }
  })
  wanted.forEach(({ token }, index) => {
    const repeated = wanted.findIndex((other) => other.token === token) < index
    refuseIf(repeated, `tokenRequests[${index}].tokenAddress`, `${token.symbol} is requested twice.`)
  })
  const openEnded = wanted.filter(({ amount }) => amount === undefined).length
  refuseIf(openEnded > 1, 'tokenRequests', 'Only one token may be requested without an amount.', {
    reason: 'several-max-out',
  })
  refuseIf(
    openEnded === 0 && usesArrivedAmount(request.calls),
    'destinationExecutions',
    'To use the amount that arrives, request one token without an amount.',
  )
  const hasCalls = request.calls.length > 0 || request.preClaimCalls.some(({ calls }) => calls.length > 0)
  const isEmpty = wanted.length === 0 && !hasCalls && !onlyDeploys(request)
  refuseIf(isEmpty, 'tokenRequests', 'Request at least one token or one call.')
  return wanted
}

function checkRecipient(destination: Chain, { account, recipient }: IntentRequest): void {
  const { address } = recipient ?? account
  refuseUnsafeRecipient(destination, address, recipient ? 'recipient.address' : 'account.address')
}

const customDeadlineSeconds = { least: 120, most: 86_400 }
/** A client that asks for exactly the least has aged its request a little by the time it arrives. */
const transitSeconds = 5

function checkDeadline({ customDeadline, outputs }: IntentRequest, nowMs: number): void {
  if (customDeadline === undefined) return
  const ahead = customDeadline - nowMs / 1000
  const refuse = (message: string): never => {
    throw new BelayError('unsupported-option', message, { field: 'options.customDeadline' })
  }
  if (outputs.length > 0) refuse('customDeadline is only for intents that request no tokens.')
  if (ahead < customDeadlineSeconds.least - transitSeconds || ahead > customDeadlineSeconds.most)
    refuse('customDeadline must be between 120 seconds and 24 hours from now.')
}

/** Everything that can be judged without I/O. */
export function checkRequest(
  chains: Chains,
  request: IntentRequest,
  nowMs: number,
): { destination: Chain; wanted: Wanted[] } {
  checkSizes(request)
  const destination = requireChain(chains, request.destinationChainId, 'destinationChainId')
  const wanted = checkOutputs(destination, request)
  checkExactInput(chains, request, wanted)
  checkRecipient(destination, request)
  checkDeadline(request, nowMs)
  checkVersion(destination, request)
  for (const { chainId } of request.preClaimCalls) requireChain(chains, chainId, 'preClaimExecutions')
  for (const { chainId, token } of request.auxiliaryFunds)
    requireToken(requireChain(chains, chainId, 'options.auxiliaryFunds'), token, 'options.auxiliaryFunds')
  return { destination, wanted }
}
