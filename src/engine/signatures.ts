import {
  compactSignatureToSignature,
  type Hex,
  isErc6492Signature,
  parseCompactSignature,
  parseErc6492Signature,
  serializeSignature,
  size,
} from 'viem'
import { recoverAuthorizationAddress } from 'viem/utils'
import { type Chains, requireChain } from '../chain/evm/chain.ts'
import { findMissingFactory } from '../chain/evm/factory.ts'
import { evmAddress, lower } from '../domain/address.ts'
import type { ChainId } from '../domain/chain-id.ts'
import { BelayError, noFactoryError } from '../domain/errors.ts'
import { holdsEscrow } from '../domain/layer.ts'
import { type Call, runsAsAccount } from '../domain/order.ts'
import type { Authorization, Signatures } from '../domain/request.ts'
import type { Route } from '../domain/route.ts'

/** Wallets end a signature in 27/28 or 0/1, or pack it into 64 bytes. Permit2 and delegates all take the first. */
export function canonicalEcdsa(signature: Hex): Hex {
  if (size(signature) === 65) return signature.replace(/0[01]$/, (v) => (v === '00' ? '1b' : '1c')) as Hex
  try {
    return size(signature) === 64
      ? serializeSignature(compactSignatureToSignature(parseCompactSignature(signature)))
      : signature
  } catch {
    return signature
  }
}

type Unwrapped = { signature: Hex; deployment?: Call }

/** Permit2 knows nothing of ERC-6492, so the wrapper becomes a setup call. A contract's own bytes are left alone. */
export function unwrap(route: Route, given: Hex, field: string): Unwrapped {
  const signature = lower(given)
  if (!isErc6492Signature(signature))
    return { signature: route.account.type === 'eoa' ? canonicalEcdsa(signature) : signature }
  try {
    const { address = '0x', data = '0x', signature: inner } = parseErc6492Signature(signature)
    return { signature: inner, deployment: { to: lower(address), value: 0n, data } }
  } catch (cause) {
    throw new BelayError('invalid-signature', 'The ERC-6492 wrapper of the signature is malformed.', { field, cause })
  }
}

/** One spelling of the signatures, with the deployment that an ERC-6492 wrapper carried. */
export function normaliseSignatures(route: Route, given: Signatures): { signatures: Signatures; deployment?: Call } {
  if (given.origins.length !== route.origins.length)
    throw new BelayError(
      'invalid-request',
      `Expected ${route.origins.length} origin signature(s) and got ${given.origins.length}.`,
      {
        field: 'signatures.origin',
      },
    )
  const origins = given.origins.map((signature, index) => unwrap(route, signature, `signatures.origin[${index}]`))
  const destination =
    given.destination && given.destination !== '0x'
      ? unwrap(route, given.destination, 'signatures.destination')
      : undefined
  return {
    signatures: { ...given, origins: origins.map(({ signature }) => signature), destination: destination?.signature },
    deployment: [...origins, destination].find((entry) => entry?.deployment)?.deployment,
  }
}

/** Keeps the authorizations that the route needs. Clients send others unasked, and the solver would pay for them. */
export async function requiredAuthorizations(route: Route, given: readonly Authorization[]): Promise<Authorization[]> {
  if (route.requiredDelegations.length === 0) return []
  const signers = await Promise.all(
    given.map((authorization) => recoverAuthorizationAddress({ authorization }).then(lower, () => undefined)),
  )
  const needed = route.requiredDelegations.map(({ chainId, account, contract }) => {
    const found = given.find(
      (entry, index) =>
        signers[index] === account && lower(entry.address) === contract && [0, chainId].includes(entry.chainId),
    )
    if (found) return found
    const message = `An EIP-7702 authorization from ${account} for ${contract} on chain ${chainId} is missing.`
    throw new BelayError('invalid-request', message, { field: 'authorizations', context: { chainId } })
  })
  return [...new Set(needed)]
}

/**
 * Deploys an account where it still has no code, and nowhere else: deploying over one that has appeared since the
 * quote would burn all the gas. Setup calls are not signed, so they can still change here.
 */
export async function withCurrentSetup(chains: Chains, route: Route, deployment: Call | undefined): Promise<Route> {
  if (route.account.type === 'eoa' && !deployment) return route
  const { address } = route.account
  async function setupOn<Plan extends { chainId: ChainId; setupOps: Call[] }>(
    plan: Plan,
    isNeeded: boolean,
  ): Promise<Plan> {
    const wasDeployed = route.deployedOn.find((entry) => entry.chainId === plan.chainId)?.deployed
    if (!isNeeded || wasDeployed || route.requiredDelegations.some((entry) => entry.chainId === plan.chainId))
      return plan
    const isOwn = (call: Call): boolean =>
      route.account.setupOps.some(({ to, data }) => to === call.to && data === call.data)
    const chain = requireChain(chains, plan.chainId)
    const code = await chain.rpc.request('eth_getCode', [evmAddress(address), 'latest'])
    if (code !== '0x') return { ...plan, setupOps: plan.setupOps.filter((call) => !isOwn(call)) }
    if (!deployment || plan.setupOps.some(isOwn)) return plan
    if (await findMissingFactory(chain, [deployment])) throw noFactoryError(chain.id, deployment.to, 'signatures')
    return { ...plan, setupOps: [deployment, ...plan.setupOps] }
  }
  const [origins, destination] = await Promise.all([
    Promise.all(route.origins.map((origin) => setupOn(origin, true))),
    setupOn(route.destination, holdsEscrow(route.layer) && runsAsAccount(route.destOps)),
  ])
  return { ...route, origins, destination }
}
