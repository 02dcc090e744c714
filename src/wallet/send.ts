import { type Address, type Hex, isHex } from 'viem'
import { recoverAuthorizationAddress } from 'viem/utils'
import { type Chain, requireChain } from '../chain/evm/chain.ts'
import { entryPoint } from '../chain/evm/entry-point.ts'
import { refuseUnlessSendable } from '../chain/evm/gas/refusal.ts'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { simulate } from '../chain/evm/treasury.ts'
import type { NewAction } from '../domain/action.ts'
import { lower } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import type { Authorization } from '../domain/request.ts'
import type { Operation, OperationPlan, WalletCall } from '../domain/wallet.ts'
import { deploymentOn } from '../protocol/deployments.ts'
import type { Creation, WalletContracts } from '../protocol/wallet-contracts.ts'
import { asSubmit } from '../runtime/priority.ts'
import { queueActions } from '../store/actions.ts'
import { findCall, markSent, pendingNonces } from '../store/wallet/calls.ts'
import { findPolicy } from '../store/wallet/policies.ts'
import { readAccount } from './accounts.ts'
import { requesterOfOperation } from './bundler/operation.ts'
import { codeOfCause, explain } from './causes.ts'
import { inSwapTerms } from './crosschain.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { refusalByFunds } from './funds.ts'
import { requesterOfCalls } from './gas.ts'
import { packSignature } from './modular/encoding.ts'
import { bundleOf, callIdOf, operationHash, withCreation } from './operation.ts'
import { readEoaNonce } from './sender-view.ts'

export type SignedOperation = { chainId: number; operation: Operation; authorization: Authorization | undefined }

export function ownerOfCall({ id }: Pick<WalletCall, 'id'>): string {
  return `wallet:${id}`
}

export function signerOf(authorization: Authorization): Promise<Address | undefined> {
  return recoverAuthorizationAddress({ authorization }).then(lower, () => undefined)
}

/** Why the EntryPoint turned a bundle down. */
export function describeRejection(data: Hex): string {
  const revert = decodeRevert(data)
  if (!revert?.name.startsWith('FailedOp')) return describeRevert(data)
  const [, reason, inner] = revert.args
  return isHex(inner) ? `${reason}: ${describeRevert(inner)}` : String(reason)
}

function rejection(data: Hex): BelayError {
  const reason = describeRejection(data)
  const code = codeOfCause(reason)
  return code
    ? new BelayError(code, explain(reason))
    : new BelayError('simulation-failed', `The EntryPoint refuses the operation: ${reason}`)
}

async function checkPolicy({ db }: WalletDeps, { hold }: WalletCall): Promise<void> {
  if (!hold || (await findPolicy(db, hold.policyId))?.active) return
  throw new BelayError(
    'forbidden',
    `Policy ${hold.policyId} is now switched off. Prepare the calls with another, or none.`,
  )
}

/** Runs `send` for a call that has not been sent. Sending again succeeds, and does nothing. */
export async function sendOnce(deps: WalletDeps, call: WalletCall, send: () => Promise<unknown>): Promise<WalletCall> {
  if (call.state !== 'prepared') return call
  try {
    if (Date.now() > call.expiresAt)
      throw new BelayError('not-found', 'The quote or the prepared calls have expired. Ask for new ones.')
    await checkPolicy(deps, call)
    await asSubmit(send)
    return call
  } catch (error) {
    // A twin request that got in first has used the nonce, and that is no reason to refuse this one.
    const now = await findCall(deps.db, call.projectId, call.id)
    if (now && now.state !== 'prepared') return now
    throw error
  }
}

export function queueCall(
  { db, config }: WalletDeps,
  call: WalletCall,
  work: Pick<NewAction, 'calls' | 'gas' | 'authorizations' | 'requester' | 'repaidBy'>,
): Promise<void> {
  const expiresAt = call.expiresAt + config.wallet.inclusionSeconds * 1000
  const action: NewAction = {
    ...work,
    owner: ownerOfCall(call),
    kind: 'wallet-call',
    name: 'send',
    chainId: call.chainId,
    keepLogs: true,
    expiresAt,
  }
  return db.write(async (tx) => {
    await markSent(tx, call)
    await queueActions(tx, [action])
  })
}

async function checkAuthorization(
  { addresses }: WalletContracts,
  { sender, chainId }: WalletCall,
  given: Authorization | undefined,
): Promise<Authorization> {
  if (!given)
    throw new BelayError('invalid-request', 'This first operation must be sent in an array with its authorization.')
  if (given.address === addresses.account && given.chainId === chainId && (await signerOf(given)) === sender)
    return given
  const message = `The authorization must carry the signature of ${sender}, for ${addresses.account} on chain ${chainId}.`
  throw new BelayError('invalid-signature', message)
}

async function checkFee(chain: Chain, { maxFeePerGas }: Operation): Promise<void> {
  if ((await chain.gasPrice()).baseFee > maxFeePerGas)
    throw new BelayError('conflict', "The gas price has risen above the operation's limit. Prepare the calls again.")
}

/** An operation that names the factory fails once another has deployed the account. */
async function checkFirst({ db }: WalletDeps, { chainId, sender }: WalletCall, operation: Operation): Promise<void> {
  if (operation.factory && (await pendingNonces(db, chainId, sender)).length > 0)
    throw new BelayError('conflict', 'A pending operation deploys this account. Prepare the calls again.')
}

/** The EntryPoint gives no reason for a sender that has no code, or that has another delegate's. */
async function checkDelegation(subject: Subject, authorization: Authorization | undefined): Promise<void> {
  if (!authorization)
    throw new BelayError('conflict', "The account's delegate has been removed or replaced. Prepare the calls again.")
  const nonce = await readEoaNonce(subject)
  if (nonce === authorization.nonce) return
  const message = `The authorization has nonce ${authorization.nonce}, and the account's is now ${nonce}. Prepare the calls again.`
  throw new BelayError('conflict', message)
}

type Work = Pick<NewAction, 'calls' | 'gas' | 'newState'> & { authorizations: Authorization[]; inOrder?: boolean }

/** The bundle, once it has passed a simulation. It first deploys an account that is missing and names no factory. */
async function checkedWork(
  deps: WalletDeps,
  subject: Subject,
  plan: OperationPlan,
  work: Work,
  creation?: Creation,
): Promise<Work> {
  const { chain } = subject
  const deployment = deploymentOn(chain, plan.contractVersion)
  const operation = { ...plan.operation, ...creation }
  const [[run], shortfall] = await Promise.all([
    simulate(chain, [work]),
    refusalByFunds(deps, { deployment, operation, delegates: plan.needsDelegation, modular: plan.modular }, plan.calls),
  ])
  if (run?.ok && !shortfall) return work
  const reason = run?.reason ?? '0x'
  const code = codeOfCause(describeRejection(reason))
  if (shortfall && (run?.ok || code === 'insufficient-balance')) throw shortfall
  // Another delegate's code would give either of these too.
  if (code && code !== 'invalid-signature' && code !== 'forbidden') throw rejection(reason)

  const account = await readAccount(deps, subject)
  const isAsPrepared = plan.modular
    ? account.type === 'modular'
    : account.type === 'clone' || account.delegate === deployment.wallet.addresses.account
  if (!isAsPrepared) await checkDelegation(subject, work.authorizations[0])
  if (account.type !== 'clone' || !account.creation || operation.factory) throw rejection(reason)
  // An earlier operation may name the factory, and would fail if this one deployed the account before it.
  const deploying = { ...work, ...withCreation(work, account.creation), inOrder: true }
  return checkedWork(deps, subject, plan, deploying, account.creation)
}

/**
 * Takes only what this server prepared for this project. It refuses an operation whose funds have gone, and one that the
 * EntryPoint would turn down, since nobody would pay for it. One that would revert for another reason ends in status 500.
 */
export async function sendOperation(deps: WalletDeps, projectId: string, signed: SignedOperation): Promise<WalletCall> {
  const chain = requireChain(deps.chains, signed.chainId, 'chainId')
  const call = await findCall(deps.db, projectId, callIdOf(chain.id, operationHash(chain.id, signed.operation)))
  if (call?.plan.type !== 'user-operation')
    throw new BelayError(
      'not-found',
      'This operation has expired, was changed, or was not prepared here. Prepare the calls again.',
    )
  const { plan, sender } = call
  const { operation, calls, keyUse, needsDelegation, route, contractVersion, modular } = plan
  const subject = { projectId, chain, sender }
  const { wallet } = deploymentOn(chain, contractVersion)

  return sendOnce(deps, call, async () => {
    const authorizations = needsDelegation ? [await checkAuthorization(wallet, call, signed.authorization)] : []
    const signature = modular
      ? packSignature(signed.operation.signature)
      : wallet.sessions.wrapSignature(keyUse, signed.operation.signature)
    const bundle = { ...bundleOf(chain, { ...operation, signature }), authorizations }
    const requester = modular ? requesterOfOperation(subject) : requesterOfCalls(call, route ? [] : calls)
    const [{ inOrder, ...work }] = await Promise.all([
      checkedWork(deps, subject, plan, bundle),
      checkFirst(deps, call, operation),
      checkFee(chain, operation),
      refuseUnlessSendable(deps, chain, { ...bundle, requester }),
    ])
    const repaidBy = modular ? entryPoint : undefined
    if (!route) return queueCall(deps, call, { ...work, repaidBy, requester: { ...requester, inOrder } })
    return deps.intake
      .accept(route, { by: 'payer', ...work, inOrder, repaidBy }, { alongside: (tx) => markSent(tx, call) })
      .catch(inSwapTerms)
  })
}
