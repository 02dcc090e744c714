import { type Address, encodeFunctionData, erc20Abi, slice } from 'viem'
import { nativeToken } from './address.ts'
import type { Call, Delivery, TokenAmount } from './order.ts'

/** Pays the solver out of what a bridge delivers. It leads the destination calls. */
export function deliveryFeeCall(treasury: Address, { token, amount }: TokenAmount): Call {
  if (token === nativeToken) return { to: treasury, value: amount, data: '0x' }
  return {
    to: token,
    value: 0n,
    data: encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args: [treasury, amount] }),
  }
}

/** A deposit's calls are such a fee, then the two of a swap, each optional. */
export function deliveryFeeCallsIn(calls: readonly Call[]): Call[] {
  return calls.slice(0, calls.length % 2)
}

/** What a deposit's order leaves for its recipient, before any swap. */
export function deliveredBy({ target, destOps }: Pick<Delivery, 'target' | 'destOps'>): TokenAmount {
  const { token, amount } = target.tokenOut[0] as TokenAmount
  const [fee] = deliveryFeeCallsIn(destOps.ops)
  if (!fee) return { token, amount }
  return { token, amount: amount - (token === nativeToken ? fee.value : BigInt(slice(fee.data, 36))) }
}
