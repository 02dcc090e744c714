import {
  decodeAbiParameters,
  decodeFunctionData,
  encodeAbiParameters,
  encodeFunctionData,
  getAbiItem,
  type Hex,
  parseAbiParameters,
  type TypedDataDefinition,
  toFunctionSelector,
} from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { lower } from '../../domain/address.ts'
import { type Call, nativeAmountOf, type Order } from '../../domain/order.ts'
import type { CoreAddresses, Settlement } from '../deployment.ts'
import { escrowAbi as abi, fillerAbi } from './abi/core.ts'
import { attestationDigest, attestationTypedData } from './attestation.ts'
import { closeCap, settlementWork } from './gas.ts'
import { orders } from './orders.ts'
import { settlementReads } from './settlement-reads.ts'

const solverDataParameters = parseAbiParameters('(address to, uint256 value, bytes data)[]')
const settleSelector = toFunctionSelector(getAbiItem({ abi, name: 'settle' }))

export function settlementOn(chain: Chain, addresses: CoreAddresses): Settlement {
  const { escrow, filler } = addresses
  const toEscrow = (data: Hex): Call => ({ to: escrow, value: 0n, data })
  const fill: Settlement['fill'] = (delivery, consent) => ({
    to: filler,
    value: nativeAmountOf(delivery.target.tokenOut),
    data: consent
      ? encodeFunctionData({
          abi: fillerAbi,
          functionName: 'fillAsAccount',
          args: [consent.order, BigInt(consent.originChainId), consent.signature],
        })
      : encodeFunctionData({ abi: fillerAbi, functionName: 'fill', args: [delivery] }),
  })
  return {
    ...settlementReads(chain, addresses),
    addresses,
    work: settlementWork,
    closeCap,
    open: (order, signature) => toEscrow(encodeFunctionData({ abi, functionName: 'open', args: [order, signature] })),
    openAsPayer: (order) => toEscrow(orders.depositData(order)),
    fill,
    // The escrow calls the treasury back, which then makes the calls.
    settle(order, signature, { afterPayment, beforeFill, consent }) {
      const calls = [...afterPayment, ...beforeFill, fill({ ...order, ...order.mandate }, consent)]
      const args = [order, signature, encodeAbiParameters(solverDataParameters, [calls])] as const
      return [toEscrow(encodeFunctionData({ abi, functionName: 'settle', args }))]
    },
    close: (record, attestations) =>
      toEscrow(
        attestations
          ? encodeFunctionData({ abi, functionName: 'release', args: [record, attestations] })
          : encodeFunctionData({ abi, functionName: 'cancel', args: [record] }),
      ),
    attestation: (fillId) => attestationTypedData(fillId, chain.id, escrow) as TypedDataDefinition,
    attestationDigest: (fillId) => attestationDigest(fillId, chain.id, escrow),
    orderIn({ to, data }) {
      if (lower(to) !== escrow) return undefined
      const { functionName, args } = decodeFunctionData({ abi, data })
      return functionName === 'open' || functionName === 'settle' ? (args[0] as Order) : undefined
    },
    callsInside({ to, data }) {
      if (to !== escrow || !data.startsWith(settleSelector)) return []
      return decodeAbiParameters(solverDataParameters, decodeFunctionData({ abi, data }).args?.[2] as Hex)[0]
    },
  }
}
