import { privateKeyToAddress } from 'viem/accounts'
import { promptAnswers } from '../config/presets/answers.ts'
import { nativeToken } from '../domain/address.ts'
import type { ConfigInput } from '../layers/config.ts'
import type { DevChain } from './chain.ts'
import type { DevGas } from './gas.ts'
import { devKeys } from './keys.ts'
import { assets, networkById, type TokenSymbol, tokenSymbols } from './networks.ts'
import { presetPace } from './realistic.ts'
import { feeTiers } from './seed/uniswap.ts'

/** A day, so that moving a chain's clock past a refund time does not also stop its quotes. */
const feedMaxAgeSeconds = 86_400

/** Paces the server's polling on a chain that mines each transaction at once. */
const instantBlockTimeSeconds = 0.25

type Settings = { realistic: boolean; gas: DevGas; blockTimeOf(chainId: number): number | undefined }

/** The production server's config for these chains. */
export function devConfig(chains: DevChain[], settings: Settings): ConfigInput {
  const waits = settings.realistic ? structuredClone(promptAnswers) : undefined
  return {
    ...waits,
    server: { rateLimit: false, openAdmin: true, ...waits?.server },
    treasuryOwner: privateKeyToAddress(devKeys.owner),
    attestation: { attesters: [{ address: privateKeyToAddress(devKeys.attester) }] },
    deposits: { refundSigner: privateKeyToAddress(devKeys.refund) },
    webhooks: { allowLoopback: true },
    chains: chains.map((chain) => chainConfig(chain, settings)),
  }
}

type ChainInput = ConfigInput['chains'][number]

function feedOf(chain: DevChain, symbol: TokenSymbol): ChainInput['tokens'][number]['feed'] {
  const deviationBps = assets[symbol].stable ? 5 : 50
  return { address: chain.feeds[symbol], maxAgeSeconds: feedMaxAgeSeconds, deviationBps }
}

function chainConfig(chain: DevChain, { realistic, gas, blockTimeOf }: Settings): ChainInput {
  const { uniswapFactory, quoter, swapRouter } = chain.contracts
  const erc20s = tokenSymbols.map((symbol) => ({
    symbol,
    address: chain.tokens[symbol],
    decimals: chain.decimals[symbol],
    feed: feedOf(chain, symbol),
    stocked: assets[symbol].stock > 0n,
    stable: assets[symbol].stable,
    resetApproval: symbol === 'USDT',
  }))
  return {
    id: chain.id,
    name: chain.name,
    rpcUrls: [chain.providerUrl ?? chain.rpcUrl],
    wsUrls: chain.providerUrl ? [] : [chain.wsUrl],
    ...(realistic ? presetPace(chain.id) : { finalityDepth: 1 }),
    blockTimeMs: Math.round((blockTimeOf(chain.id) ?? instantBlockTimeSeconds) * 1000),
    l1Fee: networkById(chain.id).l1Fee,
    ...(gas.tipGwei && { maxSuggestedTipGwei: gas.tipGwei }),
    wrappedNative: chain.tokens.WETH,
    tokens: [{ symbol: 'ETH', address: nativeToken, decimals: 18, feed: feedOf(chain, 'WETH') }, ...erc20s],
    uniswap: { factory: uniswapFactory, quoter, router: swapRouter, feeTiers: [...feeTiers] },
  }
}
