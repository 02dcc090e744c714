import { type Address, decodeFunctionData, encodeFunctionData, type Hex, parseAbi } from 'viem'
import { allowanceRead, balanceRead, toAmount } from '../chain/evm/balances.ts'
import { readMerged } from '../chain/evm/merged-reads.ts'
import type { TokenConfig } from '../config/chain.ts'
import { nativeToken } from '../domain/address.ts'
import { BelayError } from '../domain/errors.ts'
import { bpsDown, bpsUp } from '../domain/money.ts'
import type { Call, TokenAmount } from '../domain/order.ts'
import type { Route } from '../domain/route.ts'
import { unwrapCall, wrapCall } from '../domain/token-calls.ts'
import { readMarket } from '../routing/market.ts'
import { approvalCalls } from '../routing/preparation.ts'
import { priceSwaps } from '../routing/swaps.ts'
import { exactInputOf, type SwapAmount, swapCall } from '../venues/uniswap-v3/swaps.ts'
import type { Subject, WalletDeps } from './deps.ts'
import { secondsFromNow } from './prepare.ts'

export type SwapOrder = SwapAmount & { from: TokenConfig; to: TokenConfig; slippageBps: number }

/** `expiry` is in Unix seconds. */
export type Quote = { fromAmount: bigint; minimumToAmount: bigint; expiry: number }
export type PlannedSwap = { quote: Quote; calls: Call[]; route?: Route }

const swapAbi = parseAbi([
  'function multicall(uint256 deadline, bytes[] data) payable returns (bytes[])',
  'function unwrapWETH9(uint256 amountMinimum, address recipient) payable',
  'function refundETH() payable',
])

export function lowBalance(token: TokenConfig, available: bigint, required: bigint): BelayError {
  const message = `The balance of ${token.symbol} is ${available} base units, and the swap needs ${required}.`
  return new BelayError('insufficient-balance', message, { context: { token: token.address } })
}

/** The router reverts after the deadline. */
function beforeDeadline(router: Address, expiry: number, steps: Hex[], value = 0n): Call {
  const data = encodeFunctionData({ abi: swapAbi, functionName: 'multicall', args: [BigInt(expiry), steps] })
  return { to: router, value, data }
}

/** What the router takes in a call that `planSwap` made. Undefined for any other call. */
export function inputOfSwap({ data }: Call): TokenAmount | undefined {
  try {
    const { functionName, args } = decodeFunctionData({ abi: swapAbi, data })
    return functionName === 'multicall' ? exactInputOf(args[1][0] ?? '0x') : undefined
  } catch {
    return undefined
  }
}

function wrapping({ chain }: Subject, { from, amount }: SwapOrder, expiry: number): PlannedSwap {
  const { wrappedNative, uniswap } = chain.config
  const call = from.address === nativeToken ? wrapCall(wrappedNative, amount) : unwrapCall(wrappedNative, amount)
  const calls = [...(uniswap ? [beforeDeadline(uniswap.router, expiry, [])] : []), call]
  return { quote: { fromAmount: amount, minimumToAmount: amount, expiry }, calls }
}

/** Either mode ends as a swap of an exact input with a least output, so no approval is left over. */
export async function planSwap({ config }: WalletDeps, subject: Subject, order: SwapOrder): Promise<PlannedSwap> {
  const { chain, sender } = subject
  const { from, to, exact, amount, slippageBps } = order
  if (from === to) throw new BelayError('invalid-request', 'It is the same as fromToken.', { field: 'toToken' })
  const [paysNative, getsNative] = [from.address === nativeToken, to.address === nativeToken]
  const { wrappedNative, uniswap } = chain.config
  const [tokenIn, tokenOut] = [paysNative ? wrappedNative : from.address, getsNative ? wrappedNative : to.address]
  const balance = balanceRead({ holder: sender, token: from.address })
  const allowance = allowanceRead(tokenIn, sender, uniswap?.router ?? nativeToken)
  const [market, { of }] = await Promise.all([
    readMarket(chain, config.pricing),
    readMerged(chain, [balance, allowance]),
  ])
  const requireBalance = (required: bigint): void => {
    if (toAmount(of(balance)) < required) throw lowBalance(from, toAmount(of(balance)), required)
  }
  if (exact === 'input' || tokenIn === tokenOut) requireBalance(amount)
  const expiry = secondsFromNow(config.pricing.quoteTtlSeconds)
  if (tokenIn === tokenOut) return wrapping(subject, order, expiry)

  const maxDeviationBps = config.pricing.maxPoolDeviationBps
  const [swap] = await priceSwaps(market, { exact, amount, from: [tokenIn], to: [tokenOut], maxDeviationBps })
  const fromAmount = exact === 'input' ? amount : swap.amountIn + bpsUp(swap.amountIn, slippageBps)
  const minimumToAmount = exact === 'input' ? bpsDown(swap.amountOut, 10_000 - slippageBps) : amount
  if (minimumToAmount === 0n) throw new BelayError('no-route', `This amount is too small to buy any ${to.symbol}.`)
  requireBalance(fromAmount)

  const { router, path } = swap
  const recipient = getsNative ? router : sender
  const steps = [swapCall(router, { exact: 'input', amount: fromAmount, limit: minimumToAmount, path, recipient }).data]
  if (getsNative)
    steps.push(encodeFunctionData({ abi: swapAbi, functionName: 'unwrapWETH9', args: [minimumToAmount, sender] }))
  if (paysNative) steps.push(encodeFunctionData({ abi: swapAbi, functionName: 'refundETH' }))
  const approvals = paysNative || toAmount(of(allowance)) >= fromAmount ? [] : approvalCalls(from, router, fromAmount)
  return {
    quote: { fromAmount, minimumToAmount, expiry },
    calls: [...approvals, beforeDeadline(router, expiry, steps, paysNative ? fromAmount : 0n)],
  }
}
