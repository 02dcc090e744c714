import type { Address } from 'viem'

/** Past the edge of the system every address is lowercase, so `===` compares them. */
export function lower<Text extends `0x${string}`>(hex: Text): Text {
  return hex.toLowerCase() as Text
}

export const nativeToken: Address = '0x0000000000000000000000000000000000000000'
export const nativeTokenAlias: Address = '0xeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeeee'
export const permit2Address: Address = '0x000000000022d473030f116ddee9f6b43ac78ba3'
export const multicall3Address: Address = '0xca11bde05977b3631167028862be2a173976ca11'

export function isAddressText(text: string): text is Address {
  return /^0x[0-9a-f]{40}$/i.test(text)
}

/** One spelling for a token: lowercase, and the zero address for the native coin. */
export function canonicalToken(address: Address): Address {
  const token = lower(address)
  return token === nativeTokenAlias ? nativeToken : token
}
