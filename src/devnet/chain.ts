import type { Address } from 'viem'
import type { TokenSymbol } from './networks.ts'

type ThirdPartyContract =
  | 'permit2'
  | 'multicall3'
  | 'entryPoint'
  | 'entryPoint08'
  | 'simple7702Account'
  | 'simpleAccountFactory'
  | 'uniswapFactory'
  | 'positionManager'
  | 'quoter'
  | 'swapRouter'
  | 'vault'
  | 'l1FeeOracle'

/** Where seeding put things. Addresses are lowercase. */
export type Layout = {
  tokens: Record<TokenSymbol, Address>
  /** ETH is priced by WETH's feed. */
  feeds: Record<TokenSymbol, Address>
  contracts: Record<ThirdPartyContract, Address>
}

export type DevChain = Layout & {
  id: number
  name: string
  /** The node itself, with no delay and no limit. */
  rpcUrl: string
  wsUrl: string
  /** What the server is given in their place, if a provider stands in front of the node. */
  providerUrl?: string
  /** Of the anvil process. */
  pid: number
  decimals: Record<TokenSymbol, number>
  /** Belay's own addresses are listed even when `deployBelay` is false and nothing is there yet. */
  contracts: Record<'escrow' | 'filler' | 'executor' | 'treasury', Address> & Record<string, Address>
}
