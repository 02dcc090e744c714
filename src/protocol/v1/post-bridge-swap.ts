import { type Address, decodeFunctionData, encodeFunctionData, size, slice } from 'viem'
import { eventsIn } from '../../chain/evm/logs.ts'
import { lower, nativeToken } from '../../domain/address.ts'
import type { Call } from '../../domain/order.ts'
import { approveCall } from '../../domain/token-calls.ts'
import type { DepositContracts, PostBridgeSwap } from '../deposit-contracts.ts'
import { postBridgeSwapperAbi as abi } from './abi/deposits.ts'

export function swapCalls(swapper: Address, swap: PostBridgeSwap): Call[] {
  const data = encodeFunctionData({ abi, functionName: 'swap', args: [{ ...swap, gasLimit: Number(swap.gasLimit) }] })
  return [approveCall(lower(slice(swap.path, 0, 20)), swapper, swap.amountIn), { to: swapper, value: 0n, data }]
}

export function swapIn(swapper: Address, calls: readonly Call[]): ReturnType<DepositContracts['swapIn']> {
  const call = calls.at(-1)
  if (call?.to !== swapper) return undefined
  const [{ path, amountIn, unwrap, recipient }] = decodeFunctionData({ abi, data: call.data }).args
  return (logs) => {
    const own = logs.filter(({ address }) => address === swapper)
    const swapped = eventsIn(own, abi, 'Swapped').find(
      ({ args }) => args.recipient === recipient && args.amountIn === amountIn,
    )
    return {
      tokenIn: lower(slice(path, 0, 20)),
      tokenOut: unwrap ? nativeToken : lower(slice(path, size(path) - 20)),
      amountIn,
      amountOut: swapped?.args.amountOut,
    }
  }
}
