import { type Address, encodeFunctionData, erc20Abi, multicall3Abi, parseAbi, parseUnits } from 'viem'
import { canonicalToken, multicall3Address, nativeToken } from '../domain/address.ts'
import { timerInterval } from './block-timer.ts'
import type { DevChain, Layout } from './chain.ts'
import { feedDecimals, type TokenSymbol, tokenSymbols } from './networks.ts'
import { confirm, connect, type DevTransaction, type NodeClient, sendFromFaucet } from './node.ts'

/** A symbol, or an address in any spelling. */
export type DevToken = TokenSymbol | 'ETH' | Address

const controlAbi = parseAbi([
  'function mint(address to, uint256 amount)',
  'function latestAnswer() view returns (int256)',
  'function latestRound() view returns (uint256)',
  'function updateAnswer(int256 answer)',
  'function updateRoundData(uint80 round, int256 answer, uint256 updatedAt, uint256 startedAt)',
  'function setL1FeePerByte(uint256 weiPerByte)',
  'function setOperatorFee(uint256 scalar, uint256 fixedFee)',
])

/** Adds `amount` base units to a balance, by real transactions, and resolves once they are mined. */
export async function mint(chain: DevChain, token: DevToken, to: Address, amount: bigint): Promise<void> {
  await transact(chain, () => mintTransactions(chain, symbolOf(chain, token), to, amount))
}

/** Moves a feed, and not the pools. `updatedAt` (Unix seconds) backdates the answer, to make it stale. */
export async function setPrice(
  chain: DevChain,
  token: DevToken,
  usd: number,
  { updatedAt }: { updatedAt?: number } = {},
): Promise<void> {
  const symbol = symbolOf(chain, token)
  const feed = chain.feeds[symbol === 'ETH' ? 'WETH' : symbol]
  const answer = parseUnits(usd.toFixed(feedDecimals), feedDecimals)
  await transact(chain, async (node) => {
    if (updatedAt === undefined) return [{ to: feed, data: updateAnswer(answer) }]
    const round = await node.readContract({ address: feed, abi: controlAbi, functionName: 'latestRound' })
    const args = [round + 1n, answer, BigInt(updatedAt), BigInt(updatedAt)] as const
    return [{ to: feed, data: encodeFunctionData({ abi: controlAbi, functionName: 'updateRoundData', args }) }]
  })
}

/** Sets what the chain's L1 fee oracle reports. */
export async function setL1FeePerByte(chain: DevChain, weiPerByte: bigint): Promise<void> {
  await transact(chain, () => [l1FeeTransaction(chain.contracts.l1FeeOracle, weiPerByte)])
}

/** Has an OP Stack chain's oracle report an operator fee of `gas * scalar * 100 + fixedFee` wei. */
export async function setOperatorFee(chain: DevChain, scalar: bigint, fixedFee: bigint): Promise<void> {
  const data = encodeFunctionData({ abi: controlAbi, functionName: 'setOperatorFee', args: [scalar, fixedFee] })
  await transact(chain, () => [{ to: chain.contracts.l1FeeOracle, data }])
}

/** Halts a chain that mines on a timer. */
export function haltChain(chain: DevChain): Promise<void> {
  return connect(chain.rpcUrl).setIntervalMining({ interval: 0 })
}

/** Has a halted chain of a realistic devnet mine at its block time again. */
export function resumeChain(chain: DevChain): Promise<void> {
  return connect(chain.rpcUrl).setIntervalMining({ interval: timerInterval })
}

/** Posts every feed's answer again, with the current time. */
export async function refreshFeeds(chain: DevChain): Promise<void> {
  await transact(chain, async (node) => [await feedRefreshTransaction(node, chain)])
}

export function mintTransactions(
  { tokens }: Pick<Layout, 'tokens'>,
  symbol: TokenSymbol | 'ETH',
  to: Address,
  amount: bigint,
): DevTransaction[] {
  if (symbol === 'ETH') return [{ to, value: amount }]
  const args = [to, amount] as const
  if (symbol !== 'WETH') {
    return [{ to: tokens[symbol], data: encodeFunctionData({ abi: controlAbi, functionName: 'mint', args }) }]
  }
  return [
    { to: tokens.WETH, value: amount },
    { to: tokens.WETH, data: encodeFunctionData({ abi: erc20Abi, functionName: 'transfer', args }) },
  ]
}

export function l1FeeTransaction(oracle: Address, weiPerByte: bigint): DevTransaction {
  return {
    to: oracle,
    data: encodeFunctionData({ abi: controlAbi, functionName: 'setL1FeePerByte', args: [weiPerByte] }),
  }
}

export async function feedRefreshTransaction(
  node: NodeClient,
  { feeds }: Layout,
  revise = (_symbol: TokenSymbol, answer: bigint): bigint => answer,
): Promise<DevTransaction> {
  const calls = await Promise.all(
    tokenSymbols.map(async (symbol) => {
      const address = feeds[symbol]
      // Pending, so that a price on its way into a block is not set back.
      const answer = await node.readContract({
        address,
        abi: controlAbi,
        functionName: 'latestAnswer',
        blockTag: 'pending',
      })
      return { target: address, allowFailure: false, callData: updateAnswer(revise(symbol, answer)) }
    }),
  )
  return {
    to: multicall3Address,
    data: encodeFunctionData({ abi: multicall3Abi, functionName: 'aggregate3', args: [calls] }),
  }
}

function updateAnswer(answer: bigint): `0x${string}` {
  return encodeFunctionData({ abi: controlAbi, functionName: 'updateAnswer', args: [answer] })
}

function symbolOf(chain: DevChain, token: DevToken): TokenSymbol | 'ETH' {
  const address = canonicalToken(token as Address)
  if (token === 'ETH' || address === nativeToken) return 'ETH'
  const symbol = tokenSymbols.find((known) => known === token || chain.tokens[known] === address)
  if (!symbol) throw new Error(`${token} is not a token of devnet chain ${chain.id}`)
  return symbol
}

/** The node picks the faucet's nonces, and would give two concurrent sends the same one. */
const lastSend = new Map<string, Promise<unknown>>()

async function transact(
  chain: DevChain,
  build: (node: NodeClient) => DevTransaction[] | Promise<DevTransaction[]>,
): Promise<void> {
  const node = connect(chain.rpcUrl)
  const sent = Promise.allSettled([lastSend.get(chain.rpcUrl)]).then(async () => {
    const hashes: `0x${string}`[] = []
    for (const transaction of await build(node)) {
      hashes.push(await sendFromFaucet(node, transaction, { gas: 1_000_000n }))
    }
    return hashes
  })
  lastSend.set(chain.rpcUrl, sent)
  await confirm(node, await sent)
}
