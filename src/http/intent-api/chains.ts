import { z } from 'zod'
import { type Chain, requireToken } from '../../chain/evm/chain.ts'
import type { TokenConfig } from '../../config/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import { defaultOn, servedOn } from '../../protocol/deployments.ts'
import { type ChainStyle, type Operation, operation } from './operation.ts'
import { addressText } from './replies.ts'

export const tokenReply = z.object({ symbol: z.string(), address: addressText, decimals: z.int() })

const chainReply = z.object({
  name: z.string(),
  testnet: z.boolean(),
  supportedTokens: z.array(tokenReply),
  nativeToken: tokenReply,
  wrappedNativeToken: tokenReply,
  explorer: z.object({ url: z.string(), addressPath: z.string(), txPath: z.string() }).nullable(),
  contracts: z.record(z.string(), addressText).describe("Belay's contracts, by name, in the server's default version."),
  contractVersions: z
    .record(z.string(), z.record(z.string(), addressText))
    .describe('The same for each version that a quote may name.'),
})

export function showToken({ symbol, address, decimals }: TokenConfig): z.output<typeof tokenReply> {
  return { symbol, address, decimals }
}

function showChain(chain: Chain): z.output<typeof chainReply> {
  const { name, testnet, tokens, wrappedNative, explorerUrl } = chain.config
  return {
    name,
    testnet,
    supportedTokens: tokens.map(showToken),
    nativeToken: showToken(requireToken(chain, nativeToken)),
    wrappedNativeToken: showToken(requireToken(chain, wrappedNative)),
    explorer: explorerUrl ? { url: explorerUrl.replace(/\/+$/, ''), addressPath: '/address/', txPath: '/tx/' } : null,
    contracts: defaultOn(chain).addresses,
    contractVersions: Object.fromEntries(servedOn(chain).map(({ version, addresses }) => [version, addresses])),
  }
}

export function chainsOperation(style: ChainStyle): Operation {
  return operation({
    id: 'listChains',
    method: 'get',
    path: '/chains',
    summary: 'List the chains and their tokens, by chain id',
    scope: 'public',
    reply: z.record(z.string(), chainReply),
    handle: async (_input, { chains }) =>
      Object.fromEntries([...chains.values()].map((chain) => [style.show(chain.id), showChain(chain)])),
  })
}
