import { type Address, erc20Abi, parseAbi } from 'viem'
import type { DevChain } from '../../src/devnet/chain.ts'
import type { TokenSymbol } from '../../src/devnet/networks.ts'
import { connect } from '../../src/devnet/node.ts'

export function balanceOf(chain: DevChain, token: TokenSymbol | 'ETH', holder: Address) {
  const node = connect(chain.rpcUrl)
  if (token === 'ETH') return node.getBalance({ address: holder })
  return node.readContract({ address: chain.tokens[token], abi: erc20Abi, functionName: 'balanceOf', args: [holder] })
}

export async function latestRound(chain: DevChain, feed: Address) {
  const [, answer, , updatedAt] = await connect(chain.rpcUrl).readContract({
    address: feed,
    abi: parseAbi(['function latestRoundData() view returns (uint80, int256, uint256, uint256, uint80)']),
    functionName: 'latestRoundData',
  })
  return { answer, updatedAt: Number(updatedAt) }
}
