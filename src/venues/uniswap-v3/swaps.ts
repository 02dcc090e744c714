import {
  type Address,
  concat,
  decodeFunctionData,
  decodeFunctionResult,
  encodeFunctionData,
  type Hex,
  numberToHex,
  parseAbi,
  slice,
} from 'viem'
import { toAmount } from '../../chain/evm/balances.ts'
import type { Chain } from '../../chain/evm/chain.ts'
import { readMany } from '../../chain/evm/multicall.ts'
import { RpcError } from '../../chain/evm/rpc/errors.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Call, TokenAmount } from '../../domain/order.ts'

const uniswapAbi = parseAbi([
  'function getPool(address a, address b, uint24 fee) view returns (address)',
  'function quoteExactInput(bytes path, uint256 amountIn) returns (uint256 amount, uint160[] prices, uint32[] ticks, uint256 gas)',
  'function quoteExactOutput(bytes path, uint256 amountOut) returns (uint256 amount, uint160[] prices, uint32[] ticks, uint256 gas)',
  'function exactInput((bytes path, address recipient, uint256 amountIn, uint256 amountOutMinimum) params) payable returns (uint256)',
  'function exactOutput((bytes path, address recipient, uint256 amountOut, uint256 amountInMaximum) params) payable returns (uint256)',
])

export type Hop = { from: Address; to: Address; fee: number; pool: Address }
export type SwapPath = readonly Hop[]
export type SwapAmount = { exact: 'input' | 'output'; amount: bigint }
export type PoolQuote = { path: SwapPath; amountIn: bigint; amountOut: bigint; gas: bigint }

const poolsFreshMs = 60_000
const knownPools = new WeakMap<Chain, { hops: Promise<Hop[]>; readAt: number }>()

async function findPools(chain: Chain): Promise<Hop[]> {
  const { uniswap, tokens } = chain.config
  if (!uniswap) return []
  const erc20s = tokens.map((token) => token.address).filter((address) => address !== nativeToken)
  const candidates = erc20s.flatMap((from, index) =>
    erc20s.slice(index + 1).flatMap((to) => uniswap.feeTiers.map((fee) => ({ from, to, fee }))),
  )
  const { results } = await readMany(
    chain,
    candidates.map(({ from, to, fee }) => ({
      to: uniswap.factory,
      data: encodeFunctionData({ abi: uniswapAbi, functionName: 'getPool', args: [from, to, fee] }),
    })),
  )
  const pools = candidates.flatMap((candidate, index) => {
    const pool = toAmount(results[index])
    return pool === 0n ? [] : { ...candidate, pool: numberToHex(pool, { size: 20 }) }
  })
  return pools.flatMap((pool) => [pool, { ...pool, from: pool.to, to: pool.from }])
}

/** Each pool in both directions. Only the first call waits for the node: later ones refresh the list behind them. */
export function hopsOn(chain: Chain): Promise<Hop[]> {
  const known = knownPools.get(chain)
  if (known && Date.now() - known.readAt <= poolsFreshMs) return known.hops
  const fresh = findPools(chain)
  const entry = { hops: known?.hops ?? fresh, readAt: Date.now() }
  knownPools.set(chain, entry)
  fresh.then(
    () => {
      entry.hops = fresh
    },
    () => known || knownPools.delete(chain),
  )
  return entry.hops
}

/** Packed as the router wants it: from input to output, or backwards for an exact output. */
export function encodePath(path: SwapPath, exact: SwapAmount['exact']): Hex {
  const parts = path.flatMap((hop, index) => [
    ...(index === 0 ? [hop.from] : []),
    numberToHex(hop.fee, { size: 3 }),
    hop.to,
  ])
  return concat(exact === 'input' ? parts : parts.reverse())
}

/** Every path of one or two hops over allowlisted tokens, from any of `from` to any of `to`. */
export function pathsOver(hops: readonly Hop[], from: readonly Address[], to: readonly Address[]): SwapPath[] {
  return hops
    .filter((first) => from.includes(first.from))
    .flatMap((first): SwapPath[] => [
      ...(to.includes(first.to) ? [[first]] : []),
      ...hops
        .filter((second) => second.from === first.to && second.to !== first.from && to.includes(second.to))
        .map((second) => [first, second]),
    ])
}

/** One call for each path: a shallow pool can use up all of a call's gas, and must not take the others with it. */
export async function quotePaths(
  chain: Chain,
  paths: readonly SwapPath[],
  { exact, amount }: SwapAmount,
): Promise<PoolQuote[]> {
  const quoter = chain.config.uniswap?.quoter
  if (!quoter) return []
  const functionName = exact === 'input' ? 'quoteExactInput' : 'quoteExactOutput'
  const quotes = paths.map(async (path): Promise<PoolQuote[]> => {
    const call = encodeFunctionData({ abi: uniswapAbi, functionName, args: [encodePath(path, exact), amount] })
    try {
      const data = await chain.rpc.request('eth_call', [{ to: quoter, data: call, gas: mostQuoteGas }, 'latest'])
      const [other, , , gas] = decodeFunctionResult({ abi: uniswapAbi, functionName, data })
      return [
        exact === 'input'
          ? { path, gas, amountIn: amount, amountOut: other }
          : { path, gas, amountIn: other, amountOut: amount },
      ]
    } catch (error) {
      if (error instanceof RpcError) return []
      throw error
    }
  })
  return (await Promise.all(quotes)).flat()
}

const mostQuoteGas = numberToHex(3_000_000)

/** What the router takes for this calldata, if it is the swap of an exact input. It throws on another contract's. */
export function exactInputOf(data: Hex): TokenAmount | undefined {
  const { functionName, args } = decodeFunctionData({ abi: uniswapAbi, data })
  return functionName === 'exactInput' ? { token: slice(args[0].path, 0, 20), amount: args[0].amountIn } : undefined
}

/** `limit` is the least output of an exact input, or the most input of an exact output. */
export function swapCall(
  router: Address,
  swap: SwapAmount & { path: SwapPath; limit: bigint; recipient: Address },
): Call {
  const { exact, amount, limit, recipient } = swap
  const path = encodePath(swap.path, exact)
  const data =
    exact === 'input'
      ? encodeFunctionData({
          abi: uniswapAbi,
          functionName: 'exactInput',
          args: [{ path, recipient, amountIn: amount, amountOutMinimum: limit }],
        })
      : encodeFunctionData({
          abi: uniswapAbi,
          functionName: 'exactOutput',
          args: [{ path, recipient, amountOut: amount, amountInMaximum: limit }],
        })
  return { to: router, value: 0n, data }
}
