import { nativeToken } from '../domain/address.ts'
import { type Asset, assetNamed } from '../domain/asset.ts'
import type { ChainConfig, TokenConfig } from './chain.ts'

type Listing = Pick<ChainConfig, 'tokens' | 'wrappedNative'>

export function isCoin({ wrappedNative }: Listing, { address }: TokenConfig): boolean {
  return address === nativeToken || address === wrappedNative
}

/** A token's `asset`, or else its symbol. The native coin and its wrapper are one asset, under the coin's name. */
export function assetOf(chain: Listing, token: TokenConfig): Asset {
  if (token.asset !== undefined || !isCoin(chain, token)) return assetNamed(token.asset ?? token.symbol)
  const forms = chain.tokens.filter((entry) => isCoin(chain, entry))
  const coin = forms.find((entry) => entry.address === nativeToken) ?? token
  return assetNamed(forms.find((entry) => entry.asset !== undefined)?.asset ?? coin.symbol)
}

const defaultDeviationBps = { stable: 25, ether: 50, other: 100 }

/** How far the true price may be from the token's feed. */
export function deviationBpsOf(chain: Listing, token: TokenConfig): number {
  const kind = token.stable ? 'stable' : assetOf(chain, token) === 'ETH' ? 'ether' : 'other'
  return token.feed.deviationBps ?? defaultDeviationBps[kind]
}
