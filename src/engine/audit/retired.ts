import { type Chains, findToken } from '../../chain/evm/chain.ts'
import type { TokenId } from '../../domain/address.ts'
import type { ChainId } from '../../domain/chain-id.ts'

export type Place = { chainId: ChainId; token?: TokenId }

/** For open work: the first of its chains and tokens that has left the config. */
export function retiredProblem(chains: Chains, places: readonly Place[]): string | undefined {
  for (const { chainId, token } of places) {
    const chain = chains.get(chainId)
    if (!chain) return `it is open, and its chain ${chainId} is not in the config`
    if (token && !findToken(chain, token))
      return `it is open, and its token ${token} on chain ${chainId} is not in the config`
  }
  return undefined
}
