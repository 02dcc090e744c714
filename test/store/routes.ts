import { type Address, pad } from 'viem'
import { newIntentId } from '../../src/domain/ids.ts'
import { type Balance, reservationsOf } from '../../src/domain/reservation.ts'
import { feeKinds, type Route } from '../../src/domain/route.ts'

export const token = pad('0x70', { size: 20 })
export const treasury = pad('0x50', { size: 20 })

/** As much of a route as the store reads: it takes `amount` from the payer on chain 1 and from the treasury on chain 2. */
export function routeOf(projectId: string, payer: Address, amount: bigint, solver = treasury) {
  const fees = Object.fromEntries(feeKinds.map((kind) => [kind, { usd: 0n, sponsored: false }]))
  return {
    id: newIntentId(Date.now()),
    projectId,
    contractVersion: 1,
    layer: 'INVENTORY',
    account: { address: payer },
    expiresAt: Date.now() + 60_000,
    target: { recipient: payer },
    terms: { solver },
    origins: [{ chainId: 1, inputs: [{ token, amount }], valueUsd: 0n }],
    destination: { chainId: 2 },
    inventory: [{ chainId: 2, token, amount }],
    cost: { fees, marginUsd: 0n },
  } as Route
}

/** The route with one action, and the same balance in every holding that it reserves. */
export function acceptanceOf(route: Route, balance: bigint, blockNumber = 10) {
  const balances: Balance[] = reservationsOf(route).map((holding) => ({ ...holding, amount: balance, blockNumber }))
  const actions = [{ owner: `intent:${route.id}`, kind: 'claim', name: 'claim', chainId: 1, calls: [], gas: 1n }]
  return {
    route,
    balances,
    actions,
    funding: { by: 'permit' as const, signatures: { origins: [], authorizations: [] } },
  }
}
