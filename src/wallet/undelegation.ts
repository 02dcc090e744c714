import { randomBytes } from 'node:crypto'
import { toHex, zeroAddress } from 'viem'
import { requireChain } from '../chain/evm/chain.ts'
import { refuseUnlessSendable } from '../chain/evm/gas/refusal.ts'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import type { Authorization } from '../domain/request.ts'
import { callStatuses, type WalletCall } from '../domain/wallet.ts'
import { readMarket } from '../routing/market.ts'
import { recentUndelegations } from '../store/wallet/calls.ts'
import { readAccount } from './accounts.ts'
import type { Capabilities } from './capabilities.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { requesterOfCalls } from './gas.ts'
import { callIdOf } from './operation.ts'
import { admitting, findPolicies, storePrepared } from './policies.ts'
import { type Prepared, secondsFromNow } from './prepare.ts'
import { queueCall, sendOnce, signerOf } from './send.ts'
import { readEoaNonce } from './sender-view.ts'

/** A transaction with one authorization and an action that has no calls. */
const undelegationWork = { gas: 60_000n, bytes: 250, newState: { delegation: 1 } }
const emptyAction = { calls: [], gas: 30_000n, newState: {} }

/** No operation runs, so the account cannot pay for it: a policy must. */
export async function prepareUndelegation(
  deps: WalletDeps,
  subject: Subject,
  { paymaster, session }: Capabilities,
): Promise<Prepared> {
  const { chain, sender, projectId } = subject
  if (!paymaster || paymaster.erc20 || session) {
    const message = 'An undelegation must be signed by the owner and sponsored by a paymaster policy.'
    throw new BelayError('unsupported-option', message, { field: 'capabilities' })
  }
  const [account, nonce, market, named] = await Promise.all([
    readAccount(deps, subject),
    readEoaNonce(subject),
    readMarket(chain, deps.config.pricing),
    findPolicies(deps, projectId, paymaster.policyIds),
    refuseUnlessSendable(deps, chain, { ...emptyAction, requester: requesterOfCalls(subject, []) }),
  ])
  if (account.type === 'clone' || !account.delegate)
    throw new BelayError('invalid-request', `${sender} has no delegate on chain ${chain.id}.`, { field: 'from' })
  const policies = admitting(named, chain.id, [])
  const id = callIdOf(chain.id, toHex(randomBytes(32)))
  const expiresAt = secondsFromNow(deps.config.wallet.operationTtlSeconds) * 1000
  const sponsorship = { policies, maxCost: market.weiFor(undelegationWork), nativePrice: market.price(nativeToken) }
  await storePrepared(deps, subject, { id, plan: { type: 'delegation', nonce }, expiresAt }, sponsorship)
  return { type: 'undelegation', authorization: { address: zeroAddress, nonce } }
}

export async function sendUndelegation(
  deps: WalletDeps,
  projectId: string,
  authorization: Authorization,
): Promise<WalletCall> {
  const chain = requireChain(deps.chains, authorization.chainId, 'chainId')
  if (authorization.address !== zeroAddress)
    throw new BelayError('invalid-request', 'An authorization without an operation can only remove a delegation.')
  const sender = (await signerOf(authorization)) ?? zeroAddress
  const matches = (await recentUndelegations(deps.db, { projectId, chainId: chain.id, sender })).filter(
    ({ plan }) => plan.type === 'delegation' && plan.nonce === authorization.nonce,
  )
  const sent = matches.find(
    ({ state, progress }) => state !== 'prepared' && progress.status !== callStatuses.notIncluded,
  )
  const call = sent ?? matches[0]
  if (!call) throw new BelayError('invalid-signature', 'The signature is wrong, or the undelegation has expired.')
  return sendOnce(deps, call, async () => {
    const action = { ...emptyAction, authorizations: [authorization], requester: requesterOfCalls(call, []) }
    const [nonce] = await Promise.all([readEoaNonce({ chain, sender }), refuseUnlessSendable(deps, chain, action)])
    if (nonce !== authorization.nonce)
      throw new BelayError('conflict', "The authorization's nonce has been used. Prepare it again.")
    await queueCall(deps, call, action)
  })
}
