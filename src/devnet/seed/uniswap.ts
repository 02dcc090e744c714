import { erc20Abi, maxUint256, zeroAddress } from 'viem'
import { vendorArtifact } from '../../protocol/artifacts.ts'
import type { Layout } from '../chain.ts'
import { mintTransactions } from '../controls.ts'
import { assets, decimalsOn, type Network, type TokenSymbol, tokenSymbols } from '../networks.ts'
import { faucet } from '../node.ts'
import type { Batch } from './batch.ts'

type UniswapContracts = Pick<Layout['contracts'], 'uniswapFactory' | 'positionManager' | 'quoter' | 'swapRouter'>

type Pool = { pair: [TokenSymbol, TokenSymbol]; fee: keyof typeof tickSpacings; usdPerSide: bigint }

const tickSpacings = { 100: 1, 500: 10, 3000: 60 }
const maxTick = 887_272

export const feeTiers = Object.keys(tickSpacings).map(Number)

/** UNI trades only against WETH, so that USDC reaches it in two hops. */
const pools: Pool[] = [
  { pair: ['USDC', 'WETH'], fee: 500, usdPerSide: 900_000_000n },
  { pair: ['USDC', 'WETH'], fee: 3000, usdPerSide: 300_000_000n },
  { pair: ['USDC', 'USDT'], fee: 100, usdPerSide: 900_000_000n },
  { pair: ['USDC', 'DAI'], fee: 100, usdPerSide: 900_000_000n },
  { pair: ['UNI', 'WETH'], fee: 3000, usdPerSide: 300_000_000n },
]

export function seedUniswap(batch: Batch, network: Network, tokens: Layout['tokens']): UniswapContracts {
  const factory = vendorArtifact('UniswapV3Factory')
  const manager = vendorArtifact('NonfungiblePositionManager')
  const uniswapFactory = batch.deploy(factory)
  const positionManager = batch.deploy(manager, uniswapFactory, tokens.WETH, zeroAddress)
  batch.call(uniswapFactory, factory, 'enableFeeAmount', 100, tickSpacings[100])

  const decimals = decimalsOn(network)
  const worth = (symbol: TokenSymbol, usd: bigint): bigint =>
    (usd * 10n ** BigInt(decimals[symbol])) / assets[symbol].usd
  for (const symbol of tokenSymbols) {
    const usd = pools.reduce((sum, pool) => sum + (pool.pair.includes(symbol) ? pool.usdPerSide : 0n), 0n)
    batch.add(...mintTransactions({ tokens }, symbol, faucet, worth(symbol, usd)))
    batch.call(tokens[symbol], { abi: erc20Abi }, 'approve', positionManager, maxUint256)
  }

  for (const { pair, fee, usdPerSide } of pools) {
    const [first, second] = tokens[pair[0]] < tokens[pair[1]] ? pair : [pair[1], pair[0]]
    const [token0, token1] = [tokens[first], tokens[second]]
    const [amount0Desired, amount1Desired] = [worth(first, usdPerSide), worth(second, usdPerSide)]
    const sqrtPriceX96 = squareRoot((amount1Desired << 192n) / amount0Desired)
    const tickUpper = maxTick - (maxTick % tickSpacings[fee])
    batch.call(positionManager, manager, 'createAndInitializePoolIfNecessary', token0, token1, fee, sqrtPriceX96)
    batch.call(positionManager, manager, 'mint', {
      token0,
      token1,
      fee,
      tickLower: -tickUpper,
      tickUpper,
      amount0Desired,
      amount1Desired,
      amount0Min: 0n,
      amount1Min: 0n,
      recipient: faucet,
      deadline: maxUint256,
    })
  }

  return {
    uniswapFactory,
    positionManager,
    quoter: batch.deploy(vendorArtifact('QuoterV2'), uniswapFactory, tokens.WETH),
    swapRouter: batch.deploy(vendorArtifact('SwapRouter02'), zeroAddress, uniswapFactory, positionManager, tokens.WETH),
  }
}

/** Newton's method, rounding down. */
function squareRoot(value: bigint): bigint {
  let root = value
  for (let next = (value + 1n) / 2n; next < root; next = (value / next + next) / 2n) root = next
  return root
}
