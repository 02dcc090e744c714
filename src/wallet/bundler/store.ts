import type { Hex } from 'viem'
import { BelayError } from '../../domain/errors.ts'
import type { BundlerPlan, WalletCall } from '../../domain/wallet.ts'
import { findCall, isCallStored } from '../../store/wallet/calls.ts'
import type { Subject, WalletDeps } from '../deps.ts'
import { callIdOf } from '../operation.ts'
import { type Sponsorship, storePrepared } from '../policies.ts'

export type BundlerCall = WalletCall & { plan: BundlerPlan }

export function isBundlerCall(call: WalletCall | undefined): call is BundlerCall {
  return call?.plan.type === 'bundler-operation'
}

export function findByHash(
  { db }: WalletDeps,
  { projectId, chain }: Omit<Subject, 'sender'>,
  hash: Hex,
): Promise<WalletCall | undefined> {
  return findCall(db, projectId, callIdOf(chain.id, hash))
}

/** A client may ask twice for the same operation, and then shares the first request's row and hold. */
export async function storeOnce(
  deps: WalletDeps,
  subject: Subject,
  { plan, expiresAt }: Pick<BundlerCall, 'plan' | 'expiresAt'>,
  sponsorship?: Sponsorship,
): Promise<BundlerCall> {
  const id = callIdOf(subject.chain.id, plan.hash)
  await storePrepared(deps, subject, { id, plan, expiresAt }, sponsorship).catch(async (error: unknown) => {
    if (!(await isCallStored(deps.db, id))) throw error
  })
  const call = await findByHash(deps, subject, plan.hash)
  if (isBundlerCall(call)) return call
  throw new BelayError('conflict', 'Another project or the Wallet API already has this operation.')
}
