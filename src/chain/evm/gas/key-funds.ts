import { type Address, parseEther } from 'viem'
import { nativeToken } from '../../../domain/address.ts'
import { remembered } from '../../../domain/remembered.ts'
import { balanceRead, toAmount } from '../balances.ts'
import type { Chain } from '../chain.ts'
import type { TreasuryCodec } from '../contracts.ts'
import { readMerged } from '../merged-reads.ts'
import { simulateFrom } from '../treasury.ts'

/** A paused key takes no new work. One that is only low on gas still sends releases, refunds and refills. */
export type Pause = 'low-gas' | 'not-operator' | undefined

export type KeyFunds = { address: Address; balance: bigint; paused: Pause }

const operatorQuestion = remembered((codec: TreasuryCodec) => remembered(codec.isOperator))

export async function readKeyFunds(chain: Chain, addresses: readonly Address[]): Promise<KeyFunds[]> {
  const asked = addresses.map((address) => ({
    address,
    coin: balanceRead({ holder: address, token: nativeToken }),
    role: { to: chain.contracts.treasury, data: operatorQuestion(chain.contracts.codec)(address) },
  }))
  const answers = await readMerged(
    chain,
    asked.flatMap(({ coin, role }) => [coin, role]),
  )
  const least = parseEther(chain.config.minGasBalance)
  const keys = asked.map(({ address, coin, role }): KeyFunds => {
    const balance = toAmount(answers.of(coin))
    const isOperator = toAmount(answers.of(role)) === 1n
    return { address, balance, paused: isOperator ? (balance < least ? 'low-gas' : undefined) : 'not-operator' }
  })
  simulateFrom(chain, keys.find((key) => !key.paused)?.address)
  return keys
}
