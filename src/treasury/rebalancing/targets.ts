import { parseUnits } from 'viem'
import { type Chain, type Chains, findToken } from '../../chain/evm/chain.ts'
import type { RebalancingConfig } from '../../config/bridges.ts'
import type { TokenConfig } from '../../config/chain.ts'
import { asErc20 } from '../../layers/bridge/units.ts'

/** In the token's base units. */
export type Target = { chain: Chain; token: TokenConfig; min: bigint; target: bigint }

/** A chain with a target for its native coin and none for the wrapped token keeps no wrapped token back. */
export function targetsOf(config: RebalancingConfig | undefined, chains: Chains): Target[] {
  const given = (config?.targets ?? []).map((entry, index): Target => {
    const chain = chains.get(entry.chainId)
    const token = chain && findToken(chain, entry.token)
    if (!chain || !token)
      throw new Error(`rebalancing.targets[${index}]: no chain ${entry.chainId} with ${entry.token} is configured.`)
    return {
      chain,
      token,
      min: parseUnits(entry.min, token.decimals),
      target: parseUnits(entry.target, token.decimals),
    }
  })
  const implied = given
    .map(({ chain, token }) => ({ chain, token: asErc20(chain, token), min: 0n, target: 0n }))
    .filter(({ token }) => !given.some((other) => other.token === token))
  return [...given, ...implied]
}
