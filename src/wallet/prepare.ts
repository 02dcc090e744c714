import { type Address, type Hex, size } from 'viem'
import { refusalByBudget, refusalByKeys, refuseUnlessSendable } from '../chain/evm/gas/refusal.ts'
import { readGasSupply } from '../chain/evm/gas/supply.ts'
import { loadOf } from '../chain/evm/treasury.ts'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import type { Call } from '../domain/order.ts'
import { limits } from '../domain/request.ts'
import type { Route } from '../domain/route.ts'
import type { Operation } from '../domain/wallet.ts'
import { requesterOfOperation } from './bundler/operation.ts'
import type { Capabilities } from './capabilities.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { estimate, estimateBeforePermit } from './estimate.ts'
import { requesterOfCalls } from './gas.ts'
import { bundleOf, callIdOf, callsMade, maxCost, operationHash } from './operation.ts'
import { type PermitRequest, permitTermsOf, requestPermit, signedPermit } from './permit.ts'
import { admitting, storePrepared } from './policies.ts'
import { readSenderView, type SenderView } from './sender-view.ts'
import type { Batch } from './simulate.ts'

export type UnsignedAuthorization = { address: Address; nonce: number }

export type PreparedOperation = {
  type: 'operation'
  id: Hex
  hash: Hex
  operation: Operation
  calls: Call[]
  authorization: UnsignedAuthorization | undefined
  fee: { sponsored: boolean; token: Address; maxAmount: bigint }
  /** False for an estimate, which is not stored and which the paymaster has not signed. */
  sendable: boolean
}

export type Prepared =
  | PreparedOperation
  | ({ type: 'permit'; calls: Call[] } & PermitRequest)
  | { type: 'undelegation'; authorization: UnsignedAuthorization }

/** `expiry` is in Unix seconds. */
export type CallRequest = Batch & { expiry: number; route?: Route }

export function secondsFromNow(seconds: number): number {
  return Math.ceil(Date.now() / 1000) + seconds
}

export function checkCallSizes(calls: readonly Call[], field: string): void {
  const bytes = calls.reduce((total, call) => total + size(call.data), 0)
  if (bytes <= limits.calldataBytes) return
  const message = `The calls hold ${bytes} bytes, and the limit is ${limits.calldataBytes}.`
  throw new BelayError('invalid-request', message, { field })
}

function refusePermit(cause: string): BelayError {
  return new BelayError('unsupported-option', `${cause} cannot use a permit for gas. Use postOpSettings.`, {
    field: 'capabilities.paymasterService.erc20.preOpSettings',
  })
}

/** Builds, simulates and stores an operation, unless the paymaster first needs a permit. */
export async function prepareOperation(
  deps: WalletDeps,
  given: SenderView,
  callRequest: CallRequest,
): Promise<Prepared> {
  const { chain, capabilities, tokenGas, session, authorizationNonce } = given
  const { paymaster, permitSignature } = capabilities
  const { wallet, version: contractVersion } = given.account.deployment
  const signer = deps.paymasterSigner
  if (paymaster && !signer) throw new BelayError('unsupported-option', 'This server has no key for its paymaster.')
  const policies = admitting(given.policies, chain.id, callsMade(callRequest.calls))

  const validUntil = callRequest.expiry + deps.config.wallet.inclusionSeconds
  const modular = given.account.type === 'modular'
  const requester = modular
    ? requesterOfOperation(given)
    : requesterOfCalls(given, callRequest.route ? [] : callRequest.calls)
  let view = given
  const permitTerms = tokenGas && permitTermsOf(tokenGas)
  if (tokenGas && permitTerms) {
    if (session) throw refusePermit('A session key')
    if (modular) throw refusePermit('A Modular Account')
    // The client comes back with bare calls, which would open an escrow that no intent stands behind.
    if (callRequest.route) throw refusePermit('A swap across chains')
    if (!permitSignature) {
      const [request, operation] = await Promise.all([
        requestPermit(given, tokenGas, permitTerms),
        estimateBeforePermit(deps, { ...given, tokenGas }, callRequest, validUntil),
      ])
      await refuseUnlessSendable(deps, chain, { ...bundleOf(chain, operation), requester })
      return { type: 'permit', calls: callRequest.calls, ...request }
    }
    view = { ...given, tokenGas: { ...tokenGas, permit: signedPermit(permitTerms, permitSignature) } }
  }

  const [{ operation, calls, terms, charge }, supply, overBudget] = await Promise.all([
    estimate(deps, view, callRequest, validUntil),
    readGasSupply(deps, chain),
    refusalByBudget(deps, requester),
  ])
  const refusal = overBudget ?? refusalByKeys(chain.id, supply, loadOf(bundleOf(chain, operation)))
  if (refusal) throw refusal
  const sendable = !paymaster?.onlyEstimation
  if (terms && signer && sendable) operation.paymasterData = await wallet.paymaster.sign(signer, operation, terms)
  const hash = operationHash(chain.id, operation)
  const [id, cost] = [callIdOf(chain.id, hash), maxCost(operation)]
  const authorization =
    authorizationNonce === undefined ? undefined : { address: wallet.addresses.account, nonce: authorizationNonce }

  if (sendable) {
    const plan = {
      type: 'user-operation',
      contractVersion,
      hash,
      operation,
      calls,
      keyUse: session,
      modular,
      needsDelegation: authorization !== undefined,
      fromBlock: Math.max(0, view.blockNumber - chain.config.finalityDepth),
      route: callRequest.route,
    } as const
    const sponsorship = paymaster && { policies, maxCost: cost, nativePrice: view.market.price(nativeToken) }
    await storePrepared(deps, view, { id, plan, expiresAt: callRequest.expiry * 1000 }, sponsorship)
  }
  const sponsored = paymaster !== undefined && !charge
  const fee = {
    sponsored,
    token: charge?.token ?? nativeToken,
    maxAmount: sponsored ? 0n : (charge?.maxAmount ?? cost),
  }
  return { type: 'operation', id, hash, operation, calls, authorization, fee, sendable }
}

export async function prepareCalls(
  deps: WalletDeps,
  subject: Subject,
  calls: Call[],
  capabilities: Capabilities,
): Promise<Prepared> {
  checkCallSizes(calls, 'calls')
  const view = await readSenderView(deps, subject, capabilities)
  const expiry = secondsFromNow(deps.config.wallet.operationTtlSeconds)
  return prepareOperation(deps, view, { calls, names: { field: 'calls', start: 0 }, expiry })
}
