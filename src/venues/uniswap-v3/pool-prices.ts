import { type Address, hexToBigInt, size, slice, toFunctionSelector } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import { readMerged, shareRead } from '../../chain/evm/merged-reads.ts'
import { type Hop, hopsOn, pathsOver, quotePaths, type SwapPath } from './swaps.ts'

export type Bid = { path: SwapPath; tokenIn: Address; tokenOut: Address }

/** A chain's pools at one block. */
export type Pools = {
  bids(from: readonly Address[], to: readonly Address[]): Bid[]
  /** What `amount` would fetch if it moved no price. A pool with nothing in it can show any figure. */
  spot(bid: Bid, amount: bigint): bigint
  /** What selling `amount` really fetches. It asks the node, unless it did so lately at the same prices. */
  proceeds(bid: Bid, amount: bigint): Promise<bigint>
}

export const noPools: Pools = { bids: () => [], spot: () => 0n, proceeds: async () => 0n }

const slot0 = toFunctionSelector('slot0()')
const wholeFee = 1_000_000n
const saleFreshMs = 10_000

type Sale = { state: string; askedAt: number; amountOut: Promise<bigint> }
const salesByChain = new WeakMap<Chain, Map<string, Sale>>()

function proceedsOf(chain: Chain, { path, tokenIn }: Bid, amount: bigint, state: string): Promise<bigint> {
  const sales = salesByChain.get(chain) ?? new Map<string, Sale>()
  salesByChain.set(chain, sales)
  const key = tokenIn + path.map((hop) => hop.pool).join()
  const known = sales.get(key)
  if (known?.state === state && Date.now() - known.askedAt < saleFreshMs) return known.amountOut
  const amountOut = quotePaths(chain, [path], { exact: 'input', amount }).then(([quote]) => quote?.amountOut ?? 0n)
  sales.set(key, { state, askedAt: Date.now(), amountOut })
  amountOut.catch(() => sales.delete(key))
  return amountOut
}

/** The prices travel in the merged call, beside the feeds. */
export async function readPools(chain: Chain): Promise<Pools> {
  const hops = await hopsOn(chain)
  return hops.length === 0 ? noPools : shareRead(chain, 'pools', () => fetchPools(chain, hops))
}

async function fetchPools(chain: Chain, hops: Hop[]): Promise<Pools> {
  const answers = await readMerged(
    chain,
    hops.map(({ pool }) => ({ to: pool, data: slot0 })),
  )
  const sqrtPriceOf = (pool: Address): bigint => {
    const data = answers.of({ to: pool, data: slot0 })
    return data && size(data) >= 32 ? hexToBigInt(slice(data, 0, 32)) : 0n
  }
  return {
    bids: (from, to) =>
      pathsOver(hops, from, to).map((path) => ({
        path,
        tokenIn: path[0]?.from as Address,
        tokenOut: path.at(-1)?.to as Address,
      })),
    spot: ({ path }, amount) =>
      path.reduce((amountIn, { from, to, fee, pool }) => {
        // A pool prices the token with the lower address in the other, as a square root with 96 binary places.
        const price = sqrtPriceOf(pool) ** 2n
        const net = (amountIn * (wholeFee - BigInt(fee))) / wholeFee
        return from < to || price === 0n ? (net * price) >> 192n : (net << 192n) / price
      }, amount),
    proceeds: (bid, amount) =>
      proceedsOf(chain, bid, amount, [amount, ...bid.path.map(({ pool }) => sqrtPriceOf(pool))].join()),
  }
}
