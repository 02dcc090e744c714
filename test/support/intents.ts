import type { LocalAccount } from 'viem'
import { lower } from '../../src/domain/address.ts'
import { type IntentStatus, isFinal } from '../../src/domain/intent.ts'
import type { IntentRequest } from '../../src/domain/request.ts'
import { orderOf, type Route } from '../../src/domain/route.ts'
import { permitTypedData } from '../../src/protocol/v1/order/typed-data.ts'
import { findIntent } from '../../src/store/intents.ts'
import { arbitrum, base } from './chains.ts'
import { until } from './until.ts'
import type { World } from './world.ts'

// These drive the core without HTTP, for tests about what happens behind any surface.

/** By default, 0.01 ETH on Arbitrum for USDC on Base. */
export function intentRequest(
  world: Pick<World, 'projectId'>,
  payer: { address: `0x${string}` },
  changes: Partial<IntentRequest> = {},
): IntentRequest {
  return {
    projectId: world.projectId,
    account: { address: lower(payer.address), type: 'eoa', setupOps: [], delegations: [] },
    destinationChainId: arbitrum,
    outputs: [{ token: 'ETH', amount: 10n ** 16n }],
    calls: [],
    sweepTokens: [],
    preClaimCalls: [],
    sources: { allow: [{ chainId: base, token: 'USDC' }], deny: [] },
    auxiliaryFunds: [],
    ...changes,
  }
}

export async function quote(world: World, payer: { address: `0x${string}` }, changes?: Partial<IntentRequest>) {
  return (await world.core.router.quote(intentRequest(world, payer, changes)))[0]
}

export async function sign(route: Route, signer: LocalAccount) {
  const origins = route.origins.map((origin) =>
    signer.signTypedData(permitTypedData(orderOf(route, origin), origin.chainId, origin.arbiter)),
  )
  return { origins: await Promise.all(origins), authorizations: [] }
}

export async function submit(world: World, route: Route, signer: LocalAccount) {
  return world.core.intake.submit({ projectId: route.projectId, id: route.id, signatures: await sign(route, signer) })
}

/** Waits for a status, or for any final one. It throws if the intent ends otherwise. */
export function reach(world: World, id: string, status?: IntentStatus) {
  return until(
    async () => {
      const intent = await findIntent(world.core.db, id)
      const now = intent?.progress.status
      if (!now || (now !== status && !isFinal(now))) return undefined
      if (status && now !== status)
        throw new Error(`Expected ${status}, and the intent is ${now}: ${intent.progress.failureReason}`)
      return intent
    },
    `intent ${id} to be ${status ?? 'final'}`,
  )
}

/** Quotes, signs, submits and waits for COMPLETED. */
export async function complete(world: World, payer: LocalAccount, changes?: Partial<IntentRequest>) {
  const route = await submit(world, await quote(world, payer, changes), payer)
  return reach(world, route.id, 'COMPLETED')
}
