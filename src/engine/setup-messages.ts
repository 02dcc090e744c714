import { type Hex, recoverTypedDataAddress } from 'viem'
import { lower } from '../domain/address.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { BelayError } from '../domain/errors.ts'
import type { Call } from '../domain/order.ts'
import type { Authorization, Signatures } from '../domain/request.ts'
import type { PermitMessage, Route, SetupMessage } from '../domain/route.ts'
import { tokenPermitCall } from '../domain/token-permit.ts'
import { checkedInstall, type InstallDeps, isSentByTreasury } from './executor-install.ts'
import { canonicalEcdsa, unwrap } from './signatures.ts'

export type SignedMessage = { message: SetupMessage; signature: Hex }

/** A payer who has approved by a transaction since the quote may leave the permits unsigned. */
function isOptional({ kind }: SetupMessage): boolean {
  return kind === 'permit'
}

/** Parts the signatures of the setup messages, which come first, from those of the orders. */
export function splitSignatures(route: Route, given: Signatures): { signed: SignedMessage[]; orders: Signatures } {
  const all = route.setupMessages ?? []
  const count = given.origins.length - route.origins.length
  const messages = [all, all.filter((message) => !isOptional(message))].find(({ length }) => length === count)
  if (!messages) {
    const message = `Expected ${all.length + route.origins.length} origin signature(s) and got ${given.origins.length}.`
    throw new BelayError('invalid-request', message, { field: 'signatures.origin' })
  }
  return {
    signed: messages.map((message, index) => ({ message, signature: given.origins[index] as Hex })),
    orders: { ...given, origins: given.origins.slice(count) },
  }
}

/** A setup call that fails is skipped, so a simulation would not name a wrong signature. */
async function permitCall({ chainId, typedData }: PermitMessage, given: Hex, field: string): Promise<Call> {
  const { owner } = typedData.message
  const signature = canonicalEcdsa(lower(given))
  const signer = await recoverTypedDataAddress({ ...typedData, signature }).then(lower, () => undefined)
  if (signer === owner) return tokenPermitCall(typedData, signature)
  const text = `The signature is not that of ${owner} over the permit for ${typedData.domain.verifyingContract} on chain ${chainId}.`
  throw new BelayError('invalid-signature', text, { field, context: { chainId } })
}

/**
 * Makes each signed message a setup call, after those that deploy the account: in the claim on its chain, or else in
 * the fill. It does no harm if someone else has sent the message first, as a setup call that fails is skipped.
 */
export async function withSetupCalls(
  deps: InstallDeps,
  route: Route,
  signed: readonly SignedMessage[],
  authorizations: Authorization[],
): Promise<Route> {
  if (!route.setupMessages) return route
  const calls = await Promise.all(
    signed.map(async ({ message, signature: given }, index) => {
      const [{ chainId }, field] = [message, `signatures.origin[${index}]`]
      if (message.kind === 'permit')
        return { chainId, call: await permitCall(message, given, field), byTreasury: false }
      const { signature } = unwrap(route, given, field)
      const call = await checkedInstall(deps, route, { install: message, signature, field, authorizations })
      return { chainId, call, byTreasury: isSentByTreasury(route, message) }
    }),
  )
  const callsOn = (chainId: ChainId, byTreasury: boolean): Call[] =>
    calls.flatMap((entry) => (entry.chainId === chainId && entry.byTreasury === byTreasury && entry.call) || [])
  const extended = <Plan extends Route['destination']>(plan: Plan): Plan => ({
    ...plan,
    setupOps: [...plan.setupOps, ...callsOn(plan.chainId, false)],
  })
  const paysOnDestination = route.origins.some(({ chainId }) => chainId === route.destination.chainId)
  return {
    ...route,
    setupMessages: signed.map(({ message }) => message),
    origins: route.origins.map((origin) => ({ ...extended(origin), installCall: callsOn(origin.chainId, true)[0] })),
    destination: paysOnDestination ? route.destination : extended(route.destination),
  }
}

/** A payer who signed a permit may have no gas for the approval that the refusal asks for. */
export function blamePermit(route: Route, missingApproval: BelayError): BelayError {
  const { context, field } = missingApproval
  const wasSigned = route.setupMessages?.some(
    (message) =>
      message.kind === 'permit' && message.chainId === context.chainId && message.approval.token === context.token,
  )
  if (!wasSigned) return missingApproval
  const message = `The permit for ${context.token} on chain ${context.chainId} had no effect. Its nonce may have been used since the quote: ask for a new one.`
  return new BelayError('missing-approval', message, { field, context })
}
