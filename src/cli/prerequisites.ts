import type { Address } from 'viem'
import type { Chain } from '../chain/evm/chain.ts'
import { entryPoint } from '../chain/evm/entry-point.ts'
import type { ChainConfig } from '../config/chain.ts'
import type { Config } from '../config/schema.ts'
import { multicall3Address, nativeToken, permit2Address } from '../domain/address.ts'
import { allLayers } from '../layers/all.ts'
import { create2Deployer } from '../protocol/deploy/create2.ts'
import { hasCode } from '../protocol/deploy/step.ts'

function prerequisites(config: Config, chain: ChainConfig): [name: string, address: Address | undefined][] {
  const erc20s = chain.tokens.filter(({ address }) => address !== nativeToken)
  return [
    ['the CREATE2 deployer', create2Deployer],
    ['Permit2', permit2Address],
    ['Multicall3', multicall3Address],
    ['EntryPoint v0.7', entryPoint],
    ...erc20s.map(({ symbol, address }): [string, Address] => [symbol, address]),
    ['uniswap.factory', chain.uniswap?.factory],
    ['uniswap.quoter', chain.uniswap?.quoter],
    ['uniswap.router', chain.uniswap?.router],
    ...allLayers.flatMap((layer) => layer.prerequisites?.(config, chain) ?? []),
  ]
}

/** The contracts of others that Belay relies on and that the chain lacks, each as its name and address. */
export async function missingPrerequisites(config: Config, chain: Chain): Promise<string[]> {
  const missing = prerequisites(config, chain.config).map(async ([name, address]) =>
    !address || (await hasCode(chain.client, address)) ? [] : [`${name} (${address})`],
  )
  return (await Promise.all(missing)).flat()
}
