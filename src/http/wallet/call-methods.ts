import { numberToHex, slice } from 'viem'
import { z } from 'zod'
import { evmChainId } from '../../domain/chain-id.ts'
import { BelayError } from '../../domain/errors.ts'
import type { Authorization } from '../../domain/request.ts'
import { callStatuses, type Leg, type Receipt, routeOf, type WalletCall } from '../../domain/wallet.ts'
import { findCall } from '../../store/wallet/calls.ts'
import { explain } from '../../wallet/causes.ts'
import { progressToTell } from '../../wallet/early-status.ts'
import { sendOperation } from '../../wallet/send.ts'
import { sendUndelegation } from '../../wallet/undelegation.ts'
import { capabilities } from './capabilities.ts'
import { address, bytes, chainId, optional, quantity, signature, smallNumber } from './fields.ts'
import { type Invocation, type Method, method } from './method.ts'
import { operationDetails } from './prepared.ts'

const gas = quantity(2n ** 128n - 1n)

export const operationData = z.object({
  sender: address,
  nonce: quantity(),
  factory: optional(address),
  factoryData: optional(bytes),
  callData: bytes,
  callGasLimit: gas,
  verificationGasLimit: gas,
  preVerificationGas: gas,
  maxFeePerGas: gas,
  maxPriorityFeePerGas: gas,
  paymaster: optional(address),
  paymasterData: optional(bytes),
  paymasterVerificationGasLimit: optional(gas),
  paymasterPostOpGasLimit: optional(gas),
})

const signedOperation = z.object({
  type: z.literal('user-operation-v070'),
  chainId,
  signature,
  data: operationData,
})

const signedAuthorization = z.object({
  // Alchemy's quickstart prints the second name.
  type: z.literal(['authorization', 'eip-7702-authorization']),
  chainId,
  signature: signature.refine((value) => /^0x.{128}1[bc]$/.test(value), 'expected an ECDSA signature of 65 bytes'),
  data: z.object({ address, nonce: smallNumber(Number.MAX_SAFE_INTEGER) }),
})

const signedArray = z.object({
  type: z.literal('array'),
  data: z.array(z.discriminatedUnion('type', [signedOperation, signedAuthorization])).max(10),
})

// What the capabilities ask for was settled when the calls were prepared, so here they are only checked.
const sendParams = z.discriminatedUnion('type', [
  signedOperation.extend({ capabilities }),
  signedAuthorization.extend({ capabilities }),
  signedArray.extend({ capabilities }),
])

function toAuthorization({ chainId, data, signature }: z.output<typeof signedAuthorization>): Authorization {
  const yParity = signature.endsWith('1b') ? 0 : 1
  return { ...data, chainId, r: slice(signature, 0, 32), s: slice(signature, 32, 64), yParity }
}

function detailsOf({ plan, progress }: WalletCall): object {
  return plan.type === 'delegation'
    ? { type: 'delegation', txHash: progress.origin.receipt?.txHash }
    : operationDetails({ calls: [], ...plan })
}

function send(input: z.output<typeof sendParams>, { deps, projectId }: Invocation): Promise<WalletCall> {
  const items = input.type === 'array' ? input.data : [input]
  const operations = items.filter((item) => item.type === 'user-operation-v070')
  const authorizations = items.filter((item) => item.type !== 'user-operation-v070').map(toAuthorization)
  const [[signed], [authorization]] = [operations, authorizations]
  if (operations.length <= 1 && authorizations.length <= 1) {
    const operation = signed && { ...signed.data, signature: signed.signature }
    if (operation) return sendOperation(deps, projectId, { chainId: signed.chainId, operation, authorization })
    if (authorization) return sendUndelegation(deps, projectId, authorization)
  }
  const message = 'An array holds one operation and its authorization. Send further ones by themselves.'
  throw new BelayError('unsupported-option', message, { field: 'data' })
}

function wireReceipt({ ok, logs, blockHash, blockNumber, gasUsed, txHash }: Receipt): object {
  return {
    logs: logs.map(({ address, data, topics }) => ({ address, data, topics })),
    status: ok ? '0x1' : '0x0',
    blockHash,
    blockNumber: numberToHex(blockNumber),
    gasUsed,
    transactionHash: txHash,
  }
}

function wireLeg({ chainId, status, receipt }: Leg): object {
  return { chainId: numberToHex(chainId), status, receipt: receipt && wireReceipt(receipt) }
}

const unknownCallId = 5730

/** Documents differ on whether the id is nested in a second array. */
const callId = z.preprocess((value) => (Array.isArray(value) ? value[0] : value), bytes)

function statusMethod(describe: (call: WalletCall) => object): Method {
  return method('read', callId, async (id, { deps, projectId }) => {
    const call = await findCall(deps.db, projectId, id)
    if (!call || call.state === 'prepared')
      throw new BelayError('not-found', 'No calls were sent under this id.', { context: { rpcCode: unknownCallId } })
    const progress = progressToTell(deps, call)
    const { status, refundTxHash: refundTransactionHash } = progress
    const failureReason = progress.failureReason && explain(progress.failureReason)
    const finalityStatus = deps.config.wallet.confirmations === undefined ? undefined : call.progress.status
    const added = { finalityStatus, intentId: routeOf(call)?.id, failureReason, refundTransactionHash }
    return { id, status, ...describe({ ...call, progress }), ...added }
  })
}

export const callMethods: Record<string, Method> = {
  wallet_sendPreparedCalls: method('write', sendParams, async (input, invocation) => {
    const call = await send(input, invocation)
    return { id: call.id, preparedCallIds: [call.id], details: detailsOf(call) }
  }),

  wallet_getCallsStatus: statusMethod((call) => {
    const { receipt } = call.progress.origin
    const receipts = receipt && [wireReceipt(receipt)]
    return { chainId: numberToHex(call.chainId), atomic: true, receipts, details: detailsOf(call) }
  }),

  wallet_getCrossChainStatus_v0: statusMethod((call) => {
    const { origin, destination, status } = call.progress
    const route = routeOf(call)
    if (!route) return { type: 'same-chain', originTransaction: wireLeg(origin) }
    const unstarted = status < callStatuses.confirmed ? callStatuses.pending : callStatuses.notIncluded
    const leg = destination ?? { chainId: evmChainId(route.destination.chainId), status: unstarted }
    return { type: 'cross-chain', originTransaction: wireLeg(origin), destinationTransaction: wireLeg(leg) }
  }),
}
