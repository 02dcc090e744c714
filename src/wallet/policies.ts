import { BelayError, hasCode } from '../domain/errors.ts'
import { type Price, usdToMicrosUp, valueUp } from '../domain/money.ts'
import type { Call } from '../domain/order.ts'
import { callStatuses, type Hold, type Policy, type WalletCall } from '../domain/wallet.ts'
import { savePrepared } from '../store/wallet/calls.ts'
import { findPolicy } from '../store/wallet/policies.ts'
import type { Subject, WalletDeps } from './deps.ts'

const capability = 'capabilities.paymasterService'

export function findPolicies(
  { db }: WalletDeps,
  projectId: string,
  ids: readonly string[],
  field = capability,
): Promise<Policy[]> {
  return Promise.all(
    ids.map(async (id) => {
      const policy = await findPolicy(db, id)
      if (policy?.projectId === projectId) return policy
      throw new BelayError('not-found', `This project has no paymaster policy ${id}.`, { field })
    }),
  )
}

/** Undefined where only the account's own code knows what its calldata does. */
type Calls = readonly Call[] | undefined

function objection(policy: Policy, chainId: number, calls: Calls): string | undefined {
  if (!policy.active) return `Policy ${policy.id} is switched off.`
  if (policy.chainIds && !policy.chainIds.includes(chainId))
    return `Policy ${policy.id} does not allow chain ${chainId}.`
  if (policy.contracts && !calls)
    return `Policy ${policy.id} allows only some contracts, which only wallet_prepareCalls can hold an operation to.`
  const stray = calls?.find((call) => policy.contracts && !policy.contracts.includes(call.to))
  return stray && `Policy ${policy.id} does not allow calls to ${stray.to}.`
}

/** The policies whose rules admit these calls. If some were named and none does, it throws the first one's objection. */
export function admitting(policies: readonly Policy[], chainId: number, calls: Calls, field = capability): Policy[] {
  const objections = policies.map((policy) => objection(policy, chainId, calls))
  if (objections[0] && !objections.includes(undefined)) throw new BelayError('forbidden', objections[0], { field })
  return policies.filter((_, index) => !objections[index])
}

export function costInMicros(wei: bigint, { nativePrice }: Pick<Hold, 'nativePrice'>): number {
  return usdToMicrosUp(valueUp(wei, nativePrice))
}

export type Sponsorship = { policies: readonly Policy[]; maxCost: bigint; nativePrice: Price }

/** Stores a call under the first policy that has room for its greatest cost, or under none if it needs none. */
export async function storePrepared(
  { db, config }: WalletDeps,
  { projectId, chain, sender }: Subject,
  prepared: Pick<WalletCall, 'id' | 'plan' | 'expiresAt'>,
  sponsorship: Sponsorship | undefined,
): Promise<void> {
  const { pending: status } = callStatuses
  const progress = { status, origin: { chainId: chain.id, status } }
  const call = { ...prepared, projectId, chainId: chain.id, sender, state: 'prepared', progress, version: 1 } as const
  // The paymaster's last second counts whole, and a block from it must have had time to become final.
  const settlingMs = 1000 + chain.config.finalityDepth * chain.config.blockTimeMs
  const sweepAt = prepared.expiresAt + config.wallet.inclusionSeconds * 1000 + settlingMs
  if (!sponsorship) return savePrepared(db, { ...call, hold: null }, sweepAt)

  const { nativePrice } = sponsorship
  const micros = costInMicros(sponsorship.maxCost, sponsorship)
  let refusal: unknown
  for (const { id: policyId } of sponsorship.policies) {
    try {
      return await savePrepared(db, { ...call, hold: { policyId, micros, nativePrice } }, sweepAt)
    } catch (error) {
      if (!hasCode(error, 'sponsorship-exhausted')) throw error
      refusal ??= error
    }
  }
  throw refusal
}
