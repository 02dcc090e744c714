import { type Address, encodeFunctionData, parseEther } from 'viem'
import { nativeToken } from '../../../domain/address.ts'
import { treasuryAbi } from '../../../protocol/v1/abi/core.ts'
import { balanceRead, toAmount } from '../balances.ts'
import type { Chain } from '../chain.ts'
import { readMerged } from '../merged-reads.ts'
import { simulateFrom } from '../treasury.ts'

/** A paused key takes no new work. One that is only low on gas still sends releases, refunds and refills. */
export type Pause = 'low-gas' | 'not-operator' | undefined

export type KeyFunds = { address: Address; balance: bigint; paused: Pause }

const operatorCalls = new Map<Address, `0x${string}`>()

function isOperatorCall(address: Address): `0x${string}` {
  const data =
    operatorCalls.get(address) ?? encodeFunctionData({ abi: treasuryAbi, functionName: 'isOperator', args: [address] })
  operatorCalls.set(address, data)
  return data
}

export async function readKeyFunds(chain: Chain, addresses: readonly Address[]): Promise<KeyFunds[]> {
  const asked = addresses.map((address) => ({
    address,
    coin: balanceRead({ holder: address, token: nativeToken }),
    role: { to: chain.contracts.treasury, data: isOperatorCall(address) },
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
