import { type Address, encodeAbiParameters, type Hex, parseAbiParameters, stringToBytes } from 'viem'
import { fillIdOf } from './fill-id.ts'
import { keccak } from './keccak.ts'
import type { EscrowRecord } from './order.ts'
import { deliveryOf, type OriginPlan, type Route } from './route.ts'

/** Unguessable, and rising with time so that new rows land at the end of their indexes. */
export function newIntentId(nowMs: number): string {
  const random = BigInt(`0x${crypto.randomUUID().replaceAll('-', '')}`)
  return ((BigInt(nowMs) << 128n) | random).toString()
}

export function actionIdOf(owner: string, name: string): Hex {
  return keccak(stringToBytes(`${owner}/${name}`))
}

export function routeFillId(route: Route): Hex {
  return fillIdOf(deliveryOf(route), keccak)
}

export function claimOf(route: Route, origin: OriginPlan, fillId: Hex = routeFillId(route)): EscrowRecord {
  const { solver, refundAfter, threshold, attesters } = route.terms
  const payer: Address = route.account.address
  return { payer, fillId, solver, refundAfter, threshold, attesters, inputs: origin.inputs }
}

const claimParameters = parseAbiParameters(
  '(address payer, bytes32 fillId, address solver, uint40 refundAfter, uint8 threshold, address[] attesters, (address token, uint256 amount)[] inputs)',
)

export function escrowIdOf(claim: EscrowRecord): Hex {
  return keccak(encodeAbiParameters(claimParameters, [claim]))
}
