import { type Address, type Hex, isHex } from 'viem'
import { recoverAuthorizationAddress } from 'viem/utils'
import { type Chain, requireChain } from '../chain/evm/chain.ts'
import { refuseUnlessSendable } from '../chain/evm/gas/refusal.ts'
import { decodeRevert, describeRevert } from '../chain/evm/revert.ts'
import { simulate } from '../chain/evm/treasury.ts'
import type { NewAction } from '../domain/action.ts'
import { lower } from '../domain/address.ts'
import { BelayError, type ErrorCode } from '../domain/errors.ts'
import type { Authorization } from '../domain/request.ts'
import type { Operation, WalletCall } from '../domain/wallet.ts'
import { deploymentOn } from '../protocol/deployments.ts'
import type { WalletContracts } from '../protocol/wallet-contracts.ts'
import { asSubmit } from '../runtime/priority.ts'
import { queueActions } from '../store/actions.ts'
import { findCall, markSent } from '../store/wallet/calls.ts'
import type { WalletDeps } from './deps.ts'
import { requesterOfCalls } from './gas.ts'
import { bundleOf, callIdOf, operationHash } from './operation.ts'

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

/** By the codes that ERC-4337 gives the EntryPoint's `FailedOp`. */
const refusalByCode: Record<string, [ErrorCode, string]> = {
  AA21: ['insufficient-balance', 'The balance of the native coin does not cover the gas.'],
  AA22: ['forbidden', "The session is not valid at the time of the chain's newest block."],
  AA24: ['invalid-signature', "The signature is not that of the account's owner or session key."],
  AA25: ['conflict', "The operation's nonce has been used. Prepare the calls again."],
}

function rejection(data: Hex): BelayError {
  const revert = decodeRevert(data)
  const known = revert?.name === 'FailedOp' && refusalByCode[String(revert.args[1]).slice(0, 4)]
  if (known) return new BelayError(...known)
  return new BelayError('simulation-failed', `The EntryPoint refuses the operation: ${describeRejection(data)}`)
}

/** Runs `send` for a call that has not been sent. Sending again succeeds, and does nothing. */
export async function sendOnce(
  { db }: WalletDeps,
  call: WalletCall,
  send: () => Promise<unknown>,
): Promise<WalletCall> {
  if (call.state !== 'prepared') return call
  try {
    if (Date.now() > call.expiresAt)
      throw new BelayError('not-found', 'The quote or the prepared calls have expired. Ask for new ones.')
    await asSubmit(send)
    return call
  } catch (error) {
    // A twin request that got in first has used the nonce, and that is no reason to refuse this one.
    const now = await findCall(db, call.projectId, call.id)
    if (now && now.state !== 'prepared') return now
    throw error
  }
}

export function queueCall(
  { db, config }: WalletDeps,
  call: WalletCall,
  work: Pick<NewAction, 'calls' | 'gas' | 'authorizations' | 'requester'>,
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

/**
 * Takes only what this server prepared for this project. An operation whose calls would now revert is still sent, and
 * ends in status 500; one that the EntryPoint would turn down is refused here, since nobody would pay for it.
 */
export async function sendOperation(deps: WalletDeps, projectId: string, signed: SignedOperation): Promise<WalletCall> {
  const chain = requireChain(deps.chains, signed.chainId, 'chainId')
  const call = await findCall(deps.db, projectId, callIdOf(chain.id, operationHash(chain.id, signed.operation)))
  if (call?.plan.type !== 'user-operation')
    throw new BelayError('not-found', 'This operation has expired, was changed, or was not prepared here.')
  const { operation, calls, keyUse, needsDelegation, route, contractVersion } = call.plan
  const { wallet } = deploymentOn(chain, contractVersion)

  return sendOnce(deps, call, async () => {
    const authorizations = needsDelegation ? [await checkAuthorization(wallet, call, signed.authorization)] : []
    const signature = wallet.sessions.wrapSignature(keyUse, signed.operation.signature)
    const work = { ...bundleOf(chain, { ...operation, signature }), authorizations }
    const action = { ...work, requester: requesterOfCalls(call, route ? [] : calls) }
    const [[run]] = await Promise.all([
      simulate(chain, [work]),
      checkFee(chain, operation),
      refuseUnlessSendable(deps, chain, action),
    ])
    if (!run?.ok) throw rejection(run?.reason ?? '0x')
    if (!route) return queueCall(deps, call, action)
    return deps.intake.accept(route, { by: 'payer', ...work }, { alongside: (tx) => markSent(tx, call) })
  })
}
