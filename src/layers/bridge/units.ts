import { type Chain, requireToken } from '../../chain/evm/chain.ts'
import type { TokenConfig } from '../../config/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import { divideUp } from '../../domain/money.ts'

type Decimals = Pick<TokenConfig, 'decimals'>

export function rescaleDown(amount: bigint, from: Decimals, to: Decimals): bigint {
  return (amount * 10n ** BigInt(to.decimals)) / 10n ** BigInt(from.decimals)
}

export function rescaleUp(amount: bigint, from: Decimals, to: Decimals): bigint {
  return divideUp(amount * 10n ** BigInt(to.decimals), 10n ** BigInt(from.decimals))
}

/** Bridges move the native coin as its wrapped token. */
export function asErc20(chain: Chain, token: TokenConfig): TokenConfig {
  return token.address === nativeToken ? requireToken(chain, chain.config.wrappedNative) : token
}
