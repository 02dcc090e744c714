/** What tokens on any chain have in common when they are exchanged one for one, such as `ETH` or `USDC`. */
export type Asset = string

/** Names are in upper case. WETH is ether on a chain with another coin too. */
export function assetNamed(name: string): Asset {
  const upper = name.toUpperCase()
  return upper === 'WETH' ? 'ETH' : upper
}
