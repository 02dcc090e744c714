import type { Address, Hex } from 'viem'

// Each of these has one spelling past the edge of the system, so `===` compares them.

/** A lowercase EVM address, or a lowercase bech32 one. */
export type AccountId = Address | `erd1${string}`

/** A lowercase EVM address, or an id such as `USDC-c76f1f`, whose case is part of it. */
export type TokenId = Address | `${Uppercase<string>}-${string}`

/** Lowercase hex as its chain writes it: with `0x` on EVM chains, and bare on MultiversX. */
export type TxHash = string

function isHex(text: string): text is Hex {
  return text.startsWith('0x')
}

/** For code that serves EVM chains only. */
export function evmAddress(id: AccountId | TokenId): Address {
  if (isHex(id)) return id
  throw new Error(`${id} is not an EVM address.`)
}

/** For code that serves EVM chains only. */
export function evmTxHash(hash: TxHash): Hex {
  if (isHex(hash)) return hash
  throw new Error(`${hash} is not the hash of an EVM transaction.`)
}

/** For hex only: the case of other ids can matter. */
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
