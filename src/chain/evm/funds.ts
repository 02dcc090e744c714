import type { Address } from 'viem'
import type { TokenConfig } from '../../config/chain.ts'
import { nativeToken } from '../../domain/address.ts'
import type { Balance } from '../../domain/reservation.ts'
import { readBalances } from './balances.ts'
import type { Chain } from './chain.ts'

export type Funds = { inventory: { token: TokenConfig; balance: Balance }[]; gas: Balance[] }

/** The treasury's balance of every token, and the native coin of each key, in one call. */
export async function readFunds(chain: Chain, keys: readonly Address[]): Promise<Funds> {
  const { tokens } = chain.config
  const balances = await readBalances(chain, [
    ...tokens.map(({ address }) => ({ holder: chain.contracts.treasury, token: address })),
    ...keys.map((holder) => ({ holder, token: nativeToken })),
  ])
  return {
    inventory: tokens.map((token, index) => ({ token, balance: balances[index] as Balance })),
    gas: balances.slice(tokens.length),
  }
}
