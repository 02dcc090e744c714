import { decodeFunctionData, encodeAbiParameters, encodeFunctionData } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { lower } from '../../domain/address.ts'
import type { Order } from '../../domain/order.ts'
import type { BridgeContracts } from '../bridge-contracts.ts'
import { acrossArbiterAbi, acrossRouteParameters, oftArbiterAbi, oftRouteParameters } from './abi/bridges.ts'
import { bridgeAddresses } from './deploy/bridges.ts'
import { bridgeWork } from './gas.ts'

/** Both arbiters have the same `bridge`. */
const abi = oftArbiterAbi

export function bridgesOn(chain: Chain): BridgeContracts {
  const { acrossArbiter, oftArbiter } = bridgeAddresses()
  const arbiters = { ACROSS: acrossArbiter, OFT: oftArbiter }
  return {
    arbiters,
    work: bridgeWork,
    send: (layer, order, signature, value) => ({
      to: arbiters[layer],
      value,
      data: encodeFunctionData({ abi, functionName: 'bridge', args: [order, signature] }),
    }),
    orderIn: ({ to, data }) =>
      Object.values(arbiters).includes(lower(to)) ? (decodeFunctionData({ abi, data }).args[0] as Order) : undefined,
    acrossData: (terms) => encodeAbiParameters(acrossRouteParameters, [terms]),
    oftData: (terms) => encodeAbiParameters(oftRouteParameters, [terms]),
    acrossMessage: (order) =>
      chain.client.readContract({
        address: acrossArbiter,
        abi: acrossArbiterAbi,
        functionName: 'messageOf',
        args: [order],
      }),
  }
}
