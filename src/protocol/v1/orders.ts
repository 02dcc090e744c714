import { decodeAbiParameters, encodeAbiParameters, encodeFunctionData, parseAbiParameters } from 'viem'
import { keccak } from '../../domain/keccak.ts'
import type { OrderFormat } from '../version.ts'
import { acrossRouteParameters } from './abi/bridges.ts'
import { escrowAbi } from './abi/core.ts'
import { fillIdOf } from './order/fill-id.ts'
import { decodeTerms, encodeTerms } from './order/terms.ts'
import { permitTypedData } from './order/typed-data.ts'

const recordParameters = parseAbiParameters(
  '(address payer, bytes32 fillId, address solver, uint40 refundAfter, uint8 threshold, address[] attesters, (address token, uint256 amount)[] inputs)',
)

export const orders: OrderFormat = {
  depositData: (order) => encodeFunctionData({ abi: escrowAbi, functionName: 'deposit', args: [order] }),
  encodeTerms,
  decodeTerms,
  permit: (order, chainId, spender) => permitTypedData(order, chainId, spender) as ReturnType<OrderFormat['permit']>,
  fillId: (delivery) => fillIdOf(delivery, keccak),
  escrowId: (record) => keccak(encodeAbiParameters(recordParameters, [record])),
  acrossFeeIn: (layerData) => decodeAbiParameters(acrossRouteParameters, layerData)[0].solverFee,
}
