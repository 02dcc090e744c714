import { type Address, decodeFunctionData, encodeFunctionData, parseEventLogs, size, slice } from 'viem'
import { type Chains, requireChain } from '../chain/evm/chain.ts'
import { actionRunTopic } from '../chain/evm/outcomes.ts'
import { minedReceipt } from '../chain/evm/receipts.ts'
import { chainUnavailable } from '../chain/evm/rpc/errors.ts'
import { lower, nativeToken } from '../domain/address.ts'
import { fillIdOf } from '../domain/fill-id.ts'
import type { Evidence } from '../domain/intent.ts'
import { keccak } from '../domain/keccak.ts'
import type { Call, Delivery } from '../domain/order.ts'
import { approveCall } from '../domain/token-calls.ts'
import { postBridgeSwapperAbi } from '../protocol/v1/abi/deposits.ts'
import { depositAddresses } from '../protocol/v1/deploy/deposits.ts'
import type { Swap } from '../routing/swaps.ts'
import { encodePath } from '../venues/uniswap-v3/swaps.ts'

export type SwapTerms = { minAmountOut: bigint; recipient: Address; unwrap: boolean; gasLimit: bigint }

/** The only destination calls that a deposit account accepts. */
export function swapCalls(swap: Swap, terms: SwapTerms): Call[] {
  const { swapper } = depositAddresses()
  const { router, amountIn } = swap
  const order = { ...terms, router, amountIn, path: encodePath(swap.path, 'input'), gasLimit: Number(terms.gasLimit) }
  const data = encodeFunctionData({ abi: postBridgeSwapperAbi, functionName: 'swap', args: [order] })
  return [approveCall(swap.tokenIn, swapper, amountIn), { to: swapper, value: 0n, data }]
}

export type SwapResult = { tokenIn: Address; tokenOut: Address; amountIn: bigint; amountOut: bigint | undefined }

/** What the fill's receipt says of a route's swap. `amountOut` is undefined if the recipient got the bridged token. */
export async function readSwapResult(
  chains: Chains,
  delivery: Delivery,
  fill: Evidence,
): Promise<SwapResult | undefined> {
  const call = delivery.destOps.ops[1]
  if (!call) return undefined
  const [{ path, amountIn, unwrap }] = decodeFunctionData({ abi: postBridgeSwapperAbi, data: call.data }).args
  const chain = requireChain(chains, Number(delivery.target.targetChain))
  const receipt = await minedReceipt(chain, fill.txHash)
  if (!receipt) throw chainUnavailable(chain.id)

  // The treasury fills many intents in one transaction, and ends each one's logs with its own.
  const { logs } = receipt
  const fillId = fillIdOf(delivery, keccak)
  const filledAt = logs.findIndex((log) => log.topics[1] === fillId)
  const endsAction = (log: (typeof logs)[number]): boolean => log.topics[0] === actionRunTopic
  const own = logs.slice(logs.findLastIndex((log, index) => index < filledAt && endsAction(log)) + 1)
  const swapper = own.filter((log) => lower(log.address) === call.to)
  const event = parseEventLogs({ abi: postBridgeSwapperAbi, logs: swapper }).find(
    ({ args }) => lower(args.recipient) === delivery.target.recipient && args.amountIn === amountIn,
  )
  return {
    tokenIn: lower(slice(path, 0, 20)),
    tokenOut: unwrap ? nativeToken : lower(slice(path, size(path) - 20)),
    amountIn,
    amountOut: event?.eventName === 'Swapped' ? event.args.amountOut : undefined,
  }
}
