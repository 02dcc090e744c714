import { decodeFunctionData, encodeFunctionData, getAbiItem, toFunctionSelector } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { lower } from '../../domain/address.ts'
import { nativeAmountOf, type Order } from '../../domain/order.ts'
import type { CoreAddresses, Settlement } from '../deployment.ts'
import { settlementOn } from '../v1/settlement.ts'
import { settleAbi as abi } from './abi.ts'

const settleSelector = toFunctionSelector(getAbiItem({ abi, name: 'settle' }))

export function settlementV2On(chain: Chain, addresses: CoreAddresses): Settlement {
  const { escrow } = addresses
  const first = settlementOn(chain, addresses)
  return {
    ...first,
    // Opening also reads whether the payer has deposited under the nonce.
    work: { ...first.work, open: { ...first.work.open, gas: first.work.open.gas + 2_500n } },
    // A route buys only with what the treasury has in stock, so the swaps need no runner and simply stand on either side.
    settle(order, signature, { afterPayment, beforeFill, consent }) {
      const settlement = { calls: [], sweepTokens: [], accountSignature: consent?.signature ?? '0x' }
      const data = encodeFunctionData({ abi, functionName: 'settle', args: [order, signature, settlement] })
      return [
        ...beforeFill,
        { to: escrow, value: nativeAmountOf(order.mandate.target.tokenOut), data },
        ...afterPayment,
      ]
    },
    orderIn: (call) =>
      lower(call.to) === escrow && call.data.startsWith(settleSelector)
        ? (decodeFunctionData({ abi, data: call.data }).args[0] as Order)
        : first.orderIn(call),
    callsInside: () => [],
  }
}
