import { createPublicClient, custom, type PublicClient } from 'viem'
import type { ChainConfig, TokenConfig } from '../../config/chain.ts'
import type { ChainId } from '../../domain/chain-id.ts'
import { BelayError } from '../../domain/errors.ts'
import type { TokenRef } from '../../domain/request.ts'
import type { Logger } from '../../runtime/log.ts'
import type { Contracts } from './contracts.ts'
import { type GasPrice, gasPriceReader } from './gas-price.ts'
import { Heads } from './heads/heads.ts'
import { LogReader } from './logs.ts'
import { Rpc } from './rpc/rpc.ts'

export type Chain = {
  id: number
  config: ChainConfig
  contracts: Contracts
  rpc: Rpc
  /** viem over `rpc`. It wraps errors, so test them with `hasCode` or `findCause`. */
  client: PublicClient
  heads: Heads
  logs: LogReader
  gasPrice(): Promise<GasPrice>
}

export type Chains = ReadonlyMap<ChainId, Chain>

/** Makes no request. `heads.follow` starts the chain's only background work. */
export function createChain(config: ChainConfig, contracts: Contracts, log: Logger): Chain {
  const rpc = new Rpc(config, log)
  const heads = new Heads(rpc, config)
  const transport = custom({ request: ({ method, params }) => rpc.send(method, params) }, { retryCount: 0 })
  // CCIP reads would let a contract make the server fetch any URL.
  const client = createPublicClient({ transport, ccipRead: false, cacheTime: 0, pollingInterval: 100 })
  return {
    id: config.id,
    config,
    contracts,
    rpc,
    client,
    heads,
    logs: new LogReader(rpc),
    gasPrice: gasPriceReader(rpc, heads, config),
  }
}

export function requireChain(chains: Chains, chainId: ChainId, field?: string): Chain {
  const chain = chains.get(chainId)
  if (chain) return chain
  throw new BelayError('unsupported-chain', `Chain ${chainId} is not supported.`, { field, context: { chainId } })
}

export function findToken(chain: Pick<Chain, 'config'>, token: TokenRef): TokenConfig | undefined {
  const wanted = token.toLowerCase()
  return chain.config.tokens.find((entry) => entry.address === wanted || entry.symbol.toLowerCase() === wanted)
}

export function requireToken(chain: Chain, token: TokenRef, field?: string): TokenConfig {
  const found = findToken(chain, token)
  if (found) return found
  const context = { chainId: chain.id, token }
  throw new BelayError('unsupported-token', `Token ${token} is not supported on chain ${chain.id}.`, { field, context })
}
