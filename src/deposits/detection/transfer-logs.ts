import { type Address, type Hex, slice, toEventSelector } from 'viem'
import type { Chain } from '../../chain/evm/chain.ts'
import type { ChainLog } from '../../chain/evm/logs.ts'
import { isMethodRefused } from '../../chain/evm/rpc/errors.ts'
import { lower, nativeToken } from '../../domain/address.ts'
import type { Arrival, Departure } from '../../domain/deposit.ts'

export type Transfer = Omit<Arrival, 'transferKey'>

/** Under EIP-7708, each payment in the native coin logs a `Transfer` from this address. */
export const coinLogger: Address = '0xfffffffffffffffffffffffffffffffffffffffe'
export const transferTopic = toEventSelector('Transfer(address,address,uint256)')
const refundTopic = toEventSelector('DepositRefunded(uint256,address,address,uint256)')

const failuresUntilNamed = 3
const namedForMs = 10 * 60_000

function inWord(word: Hex): Address {
  return lower(`0x${word.slice(26)}`)
}

export function loggerOf(token: Address): Address {
  return token === nativeToken ? coinLogger : token
}

/** An NFT's event has the same name and a fourth topic. Transfers of nothing are a way to plant look-alike addresses. */
export function tokenTransfer({ address, topics, data, txHash, blockNumber, blockHash }: ChainLog): Transfer[] {
  const [topic, from, to, fourth] = topics
  if (topic !== transferTopic || !from || !to || fourth || !/^0x[0-9a-f]{64}$/i.test(data) || BigInt(data) === 0n)
    return []
  const parties = { sender: inWord(from), account: inWord(to) }
  const token = address === coinLogger ? nativeToken : address
  return [{ ...parties, token, amount: BigInt(data), txHash, blockNumber, blockHash }]
}

/** A refund of native coin may show in no other log. Anyone can log one, so it counts only from a deposit address. */
export function coinRefund({ address, topics, data, txHash, blockNumber }: ChainLog): Departure[] {
  if (topics[0] !== refundTopic || !/^0x0{64}[0-9a-f]{128}$/i.test(data)) return []
  return [{ account: address, token: nativeToken, amount: BigInt(slice(data, 64)), txHash, blockNumber }]
}

/** Reads every contract's transfers where that is wanted and the provider allows it, and otherwise the given tokens'. */
export class TransferLogs {
  private readonly chain: Chain
  private readonly wantsAll: boolean
  private failures = 0
  private namedUntil = 0

  constructor(chain: Chain, wantsAll: boolean) {
    this.chain = chain
    this.wantsAll = wantsAll
  }

  async between(from: number, to: number, tokens: Address[]): Promise<ChainLog[]> {
    const read = (address?: Address[]): Promise<ChainLog[]> =>
      this.chain.logs.between({ address, topics: [[transferTopic, refundTopic]] }, from, to)
    if (!this.wantsAll || Date.now() < this.namedUntil) return read(tokens.map(loggerOf))
    try {
      const logs = await read()
      this.failures = 0
      return logs
    } catch (error) {
      // A refusal in unknown words differs from a passing fault only in that it persists.
      if (!isMethodRefused(error) && ++this.failures < failuresUntilNamed) throw error
      const logs = await read(tokens.map(loggerOf))
      this.namedUntil = Date.now() + namedForMs
      return logs
    }
  }
}
