import {
  type Address,
  encodeAbiParameters,
  type Hex,
  hashStruct,
  keccak256,
  parseAbiParameters,
  stringToBytes,
} from 'viem'
import { type Claim, type Delivery, hashTerms } from './order.ts'
import { deliveryOf, type OriginPlan, type Route } from './route.ts'
import { permitTypes } from './typed-data.ts'

/** Unguessable, and rising with time so that new rows land at the end of their indexes. */
export function newIntentId(nowMs: number): string {
  const random = BigInt(`0x${crypto.randomUUID().replaceAll('-', '')}`)
  return ((BigInt(nowMs) << 128n) | random).toString()
}

export function actionIdOf(owner: string, name: string): Hex {
  return keccak256(stringToBytes(`${owner}/${name}`))
}

const fillIdParameters = parseAbiParameters('address, uint256, bytes32, uint128, bytes32, bytes32')

/** Names a delivery on every chain. */
export function fillIdOf(delivery: Delivery): Hex {
  return keccak256(
    encodeAbiParameters(fillIdParameters, [
      delivery.payer,
      delivery.nonce,
      hashStruct({ types: permitTypes, primaryType: 'Target', data: delivery.target }),
      delivery.minGas,
      hashStruct({ types: permitTypes, primaryType: 'Op', data: delivery.destOps }),
      hashTerms(delivery.terms),
    ]),
  )
}

export function claimOf(route: Route, origin: OriginPlan, fillId: Hex = fillIdOf(deliveryOf(route))): Claim {
  const { solver, refundAfter, threshold, attesters } = route.terms
  const payer: Address = route.account.address
  return { payer, fillId, solver, refundAfter, threshold, attesters, inputs: origin.inputs }
}

const claimParameters = parseAbiParameters(
  '(address payer, bytes32 fillId, address solver, uint40 refundAfter, uint8 threshold, address[] attesters, (address token, uint256 amount)[] inputs)',
)

export function escrowIdOf(claim: Claim): Hex {
  return keccak256(encodeAbiParameters(claimParameters, [claim]))
}
